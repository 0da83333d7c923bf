import os
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, assert_close, assert_same_results, clutter, draw, plain_cube

import stapcov
from stapcov.estimators.registry import configure

MINE = """\
import os
import numpy as np
open("ran", "w").close()

def fit(X, channels, load=1.0):
    print("chatter")
    return X @ X.conj().T / X.shape[1] + load * np.eye(len(X))

calls = 0
def frail(X, channels):
    global calls
    calls += 1
    if calls > 40 and not os.path.exists("mended"):
        raise KeyError("boom")
    return fit(X, channels)
"""
SAME = "diagonal-loading:noise=1,load=3"
X = draw(clutter(2, 4), 6)


def loaded(X, channels, load=1.0):
    return X @ X.conj().T / X.shape[1] + load * np.eye(len(X))


@pytest.fixture
def mine(cli, tmp_path, monkeypatch):
    """The same code as a file, as a module of a package, and behind an entry point."""
    package = f"pack_{abs(hash(tmp_path))}"
    for folder in (package, "pack-1.dist-info"):
        os.mkdir(folder)
    for path in ("mine.py", f"{package}/mine.py"):
        Path(path).write_text(MINE)
    Path("pack-1.dist-info/METADATA").write_text("Name: pack\nVersion: 1\n")
    Path("pack-1.dist-info/entry_points.txt").write_text(f"[stapcov.estimators]\nplugged = {package}.mine:fit\n")
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    return {"file": "mine.py:fit", "module": f"{package}.mine:fit", "entry point": "plugged"}


@pytest.mark.parametrize(
    ("way", "command", "dataset"),
    [
        ("file", "estimate --range-bin 0:9", "covariance"),
        ("entry point", "estimate --range-bin 0:9 --workers 2", "covariance"),
        ("module", "detect --range-bin 0:9 --K 20", "statistic"),
        ("file", "sweep --K 8 --trials 2", "scnr"),
    ],
)
def test_it_works_like_a_built_in_one(way, command, dataset, mine, cli):
    assert "chatter" not in cli(command, PLAIN, f"-o a -e {mine[way]}:load=3").out
    cli(command.removesuffix("--workers 2"), PLAIN, "-o b -e", SAME)
    assert_close(stapcov.read_result("a.h5")[dataset], stapcov.read_result("b.h5")[dataset])


def test_a_closure_travels_to_a_pool():
    load, options = 3, dict(range_bin="all", K=20)
    pooled = stapcov.estimate_cube(
        plain_cube(), estimator=lambda X, channels: X @ X.conj().T / 20 + load * np.eye(24), workers=2, **options
    )
    assert_close(pooled["covariance"], stapcov.estimate_cube(plain_cube(), estimator=SAME, **options)["covariance"])


def test_forms_of_function_and_of_answer():
    expected = stapcov.estimate(X, SAME).covariance

    def spoiling(X, *, channels):
        covariance, X[:] = loaded(X, channels, 1 + channels), 0
        return stapcov.Estimate(covariance, 2, rank=1, details={"mine": 1})

    for function, options in ((loaded, {"load": 3}), (lambda X, load=3: loaded(X, 1, load), {}), (spoiling, {})):
        result = stapcov.estimate(X, function, 2, **options)
        assert_close(result.covariance, expected)
    assert (result.noise_power, result.rank, result.details) == (2, 1, {"mine": 1}) and X.all()
    functions = [loaded, partial(loaded, load=3), lambda X: loaded(X, 1), lambda X: loaded(X, 1, 2)]
    names = stapcov.sweep(PLAIN, K=8, trials=1, estimator=functions)["estimator"]
    assert names.tolist() == ["loaded", "loaded:load=3", "lambda", "lambda (2)"]


def test_the_source_is_part_of_the_fingerprint_and_its_place_is_not(mine, cli):
    run = "estimate --range-bin 0:6"
    Path("copy.py").write_text(MINE)
    cli(run, PLAIN, "-e mine.py:fit --shard 0/2 -o s0")
    cli(run, PLAIN, "-e copy.py:fit --shard 1/2 -o s1")
    cli("merge s0.h5 s1.h5")
    Path("copy.py").write_text(MINE.replace("1.0", "2.0"))
    assert "already" not in cli(run, PLAIN, "-e copy.py:fit --shard 1/2 -o s1 --resume").err
    assert "not of one run" in cli("merge s0.h5 s1.h5", status=1).err

    def closure(load):
        return configure(lambda X, channels: loaded(X, channels, load)).identity

    assert closure(np.ones(2000)) == closure(np.ones(2000)) != closure(np.r_[np.ones(999), 2, np.ones(1000)])
    assert configure(loaded, {"load": 1}).identity != configure(loaded, {"load": 2}).identity


@pytest.mark.parametrize("way", ["file", "module"])
def test_configs_and_results_run_no_code_unasked(way, mine, cli):
    Path("run.yaml").write_text(f"estimator: [auto, '{mine[way]}']\nK: 8\ntrials: 2")
    assert "--allow-code" in cli("sweep --config run.yaml", PLAIN, status=2).err
    Path("sly.yaml").write_text(f"estimator: {mine[way]}\nallow-code: true")
    assert "command line" in cli("estimate --config sly.yaml", PLAIN, status=2).err
    cli("sweep --config run.yaml -e spiked", PLAIN)
    assert "plugged" in cli("estimators").out and not os.path.exists("ran")
    cli("sweep --config run.yaml --allow-code --shard 0/1 -o a.h5", PLAIN)
    os.remove("ran"), os.remove("mine.py")
    for command in ("plot a.h5", "inspect a.h5", "merge a.h5"):
        cli(command)
    assert not os.path.exists("ran")


@pytest.mark.parametrize("command", ["estimate --range-bin all", "sweep --K 8..32 --trials 10"])
def test_an_exception_names_its_line_and_finished_work_is_kept(command, mine, cli):
    run = command, PLAIN, "-e mine.py:frail --workers 1"
    message = cli(*run, "-o a.h5", status=1).err.splitlines()[-1]
    assert f"KeyError at {os.path.abspath('mine.py')}, line 14: 'boom'" in message and "--resume" in message
    Path("mended").touch()
    assert "already done" in cli(*run, "-o a.h5 --resume").err
    cli(*run, "-o b.h5")
    assert_same_results(stapcov.read_result("a.h5"), stapcov.read_result("b.h5"))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda X, channels: None, "returned NoneType"),
        (lambda X, channels: X.conj().T @ X, r"shape \(6, 6\).* 8 x 8"),
        (lambda X, channels: X @ X.T, "not Hermitian"),
        (lambda X, channels: X @ X.conj().T, "not positive definite"),
        (lambda X, channels: np.full((8, 8), np.nan), "NaN"),
        (lambda X, channels: stapcov.Estimate(np.eye(8), -1), "noise_power"),
        (lambda X, channels: sys.exit(3), "SystemExit at .*test_user.py, line"),
        (lambda X, channels, rank: None, "missing a required argument: 'rank'"),
    ],
)
def test_wrong_answers(function, message):
    with pytest.raises(stapcov.StapcovError, match=message):
        stapcov.estimate(X, function)


def test_a_sweep_goes_on_without_a_case_that_it_cannot_do():
    result = stapcov.sweep(PLAIN, K=[8, 48], trials=2, estimator=partial(loaded, load=0))
    assert [row["trials"] for row in result.table()] == [0, 2] and "missing at K = 8" in result.warnings[-1]


@pytest.mark.parametrize(
    ("spec", "status", "message"),
    [
        ("mine.py", 2, "mine.py:NAME"),
        ("mine.py:fitt", 2, "Did you mean 'fit'"),
        ("mine.py:calls", 2, "not a function"),
        ("mine.py:fit:lod=1", 2, "Did you mean 'load'"),
        ("absent.py:fit", 1, "Check the path"),
        ("absent.module:fit", 2, "no module absent.module"),
        ("broken.py:fit", 1, "broken.py, line 2"),
        ("broken:fit", 1, "broken.py, line 2"),
    ],
)
def test_bad_names(spec, status, message, mine, cli):
    Path("broken.py").write_text("x = 1\ndef fit(:")
    assert message in cli("estimate -e", spec, PLAIN, status=status).err


def test_a_function_can_ask_which_bins_train_it_and_which_it_serves():
    cube, calls = plain_cube(), []
    cube[..., 38] = 0

    def fit(X, bins, test_bins):
        calls.append((bins.tolist(), test_bins.tolist()))
        assert_close(X, cube.reshape(24, -1)[:, bins])
        return np.eye(24)

    stapcov.detect(cube, estimator=fit, K=4, guard=1, block=2, range_bin=40)
    assert calls == [([37, 43, 44], [40, 41])]
    assert stapcov.estimate(X, lambda X, bins=3: bins * np.eye(8)).covariance[0, 0] == 3
    assert stapcov.estimate(X, lambda X, bins: np.eye(8) * (bins is None)).covariance[0, 0] == 1
