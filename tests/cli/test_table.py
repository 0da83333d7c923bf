from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import PLAIN, noise, plain_cube

from stapcov.cli.main import cli as root


@pytest.mark.parametrize(
    "command",
    [
        ["estimators"],
        ["inspect", PLAIN],
        ["estimate --range-bin 0:80:9 -e banded-spiked:noise=refined", PLAIN],
        ["sweep --K 8 --trials 2", PLAIN],
    ],
)
def test_at_80_columns_every_word_is_whole(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")
    wide = cli(*command, "--format table").out
    monkeypatch.setenv("COLUMNS", "80")
    narrow = cli(*command, "--format table").out
    assert narrow.split() == wide.split()
    assert all(len(line) <= 80 or len(line.split()) == 1 for line in narrow.splitlines())


@pytest.mark.parametrize("command", root.commands)
def test_help_comes_in_groups_and_fits(command, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli(command, "--help").out.splitlines()
    assert "Output:" in lines and "Options:" not in lines
    assert all(len(line) <= 80 and not line.endswith("-") for line in lines)


@pytest.mark.parametrize("line", ["inspect", "inspect --format table", "inspect --format json", "estimate"])
def test_escape_codes_in_a_file_are_shown_as_text(line, cli):
    with h5py.File("a.h5", "w") as file:
        file["\x1b]0;title\x07\x1b[2Jcube\x9b"] = plain_cube()
    shown = "".join(vars(cli(line, "a.h5"))[stream] for stream in ("out", "err"))
    assert "[2Jcube" in shown and not set(shown) & set("\x1b\x07\x9b")


@pytest.mark.parametrize(
    "line", ["score a.csv --truth b.csv", "pd a.npy --snr 6.5 --trials 3 --false-alarms 1,10 -e conventional"]
)
def test_the_benchs_rows_fit_one_line(line, cli, monkeypatch):
    np.save("a.npy", plain_cube()), monkeypatch.setenv("COLUMNS", "80")
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("range_bin,doppler,azimuth\n100,-0.08026,-0.5561")
    assert len(cli(line, "--format table").out.splitlines()) == 1 + len(cli(line).rows)


@pytest.mark.parametrize(
    ("flags", "shown"),
    [
        ("--sample-rate 3GHz", ["1.95", "2.45"]),
        ("--sample-rate 3GHz --range-start 5000", ["5001.9", "5002.4"]),
        ("--sample-rate 1MHz", ["5846", "7345"]),
    ],
)
def test_ranges_have_the_digits_that_their_bins_need(flags, shown, cli):
    cube = noise(0, 1, 32, 128)
    cube[0, :, [39, 49]] += 5 * np.exp(0.4j * np.pi * np.arange(32))
    np.save("a.npy", cube)
    heading, *rows = map(str.split, cli("targets a.npy --false-alarms 0.01 --format table", flags).out.splitlines())
    assert sorted(row[heading.index("range_m")] for row in rows) == shown
