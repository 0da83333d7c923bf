"""A result is one run's, whole."""

import errno
import fcntl
import os
import sys
import types
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, assert_same_results

import stapcov
from stapcov.results import claim


@pytest.fixture
def no_locks(monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", fail)


@pytest.mark.parametrize("same_machine", [True, False])
@pytest.mark.parametrize("call", [1, 40, 80])
def test_a_second_run_starts_during_the_first_where_there_are_no_locks(call, same_machine, no_locks, cli, monkeypatch):
    calls, options = [], dict(range_bin="all", K=30)

    def first(X, channels):
        calls.append(None)
        if len(calls) == call:
            with monkeypatch.context() as patch:
                if not same_machine:
                    patch.setattr("socket.gethostname", lambda: "elsewhere")
                outcome = cli("estimate --range-bin all --K 20 --workers 1 -o a.h5", PLAIN, status=int(same_machine))
            assert ("another run" in outcome.err) == same_machine
        return np.eye(24)

    if same_machine:
        stapcov.estimate_cube(PLAIN, estimator=first, output="a.h5", **options)
        expected = stapcov.estimate_cube(PLAIN, estimator=first, **options)
    else:
        with pytest.raises(stapcov.StapcovError, match="another run"):
            stapcov.estimate_cube(PLAIN, estimator=first, output="a.h5", **options)
        expected = stapcov.estimate_cube(PLAIN, range_bin="all", K=20)
    assert sorted(os.listdir()) == ["a.csv", "a.h5"]
    assert_same_results(stapcov.read_result("a.h5"), expected)
    assert Path("a.csv").read_text() == expected.save("b.h5").with_suffix(".csv").read_text()


def test_a_csv_that_is_open_in_a_spreadsheet_costs_nothing(cli, monkeypatch):
    run, real = "sweep --K 8,9 --trials 2 -o a.h5", os.replace
    cli(run, PLAIN, "--seed 1")
    before = {path: path.read_bytes() for path in Path().iterdir()}

    def held(source, target):
        if str(target) == "a.azimuth.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))
        real(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", held)
        assert "a.azimuth.csv: Access is denied. If a spreadsheet" in cli(run, PLAIN, status=1).err
    assert all(path.read_bytes() == content for path, content in before.items())
    assert "4 of 4 draws are already done" in cli(run, PLAIN, "--resume").err


def test_the_lock_on_windows(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, count):
        if held:
            raise PermissionError(errno.EACCES, "locked")
        held.add(descriptor)

    with (tmp_path / "journal").open("ab+") as file, monkeypatch.context() as patch:
        patch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, LK_NBLCK=2))
        patch.setattr(sys, "platform", "win32")
        assert [claim.lock(file.fileno()) for _ in range(2)] == [True, False]
