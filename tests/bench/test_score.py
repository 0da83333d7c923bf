from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from helpers import PLAIN, SAMPLE, scene_keys

import stapcov
from stapcov.detection.metrics import Tolerance, pair
from stapcov.detection.types import Points

LIST = "range_bin,doppler,azimuth\n40,0.495,1.5\n90,0.1,-2\n"
TRUTH = "range_bin,doppler,azimuth\n41,-0.495,0\n7,-0.2,0\n"


@pytest.mark.parametrize("seed", range(30))
def test_the_pairing_is_the_best_that_a_brute_force_search_finds(seed):
    rng = np.random.default_rng(seed)
    rows, truth = (
        np.column_stack([rng.integers(0, 4, count), rng.uniform(0.48, 0.52, count), rng.uniform(-4, 4, count)])
        for count in (rng.integers(0, 6), rng.integers(1, 5))
    )
    shares = np.abs(truth[:, None] - rows) / [1, 0.02, 5]

    def worth(pairs):
        near = [shares[pair] for pair in pairs if pair[1] < len(rows) and shares[pair].max() <= 1]
        return len(near), -np.sum(np.square(near))

    best = max(worth(enumerate(order)) for order in permutations(range(len(rows) + len(truth)), len(truth)))
    rows[:, 1] -= rows[:, 1] > 0.5
    found = pair(Points(*rows.T), Points(*truth.T), Tolerance())
    assert worth(zip(*found, strict=True)) == pytest.approx(best) and len(found.rows) == len(set(found.rows)) == best[0]


def score(cli, listed=LIST, truth=TRUTH, flags="", status=0, encoding="utf-8"):
    Path("a.csv").write_bytes(listed.encode(encoding)), Path("t.csv").write_text(truth)
    return cli("score a.csv --truth t.csv", flags, status=status)


def test_each_mover_and_each_other_row_has_a_row(cli):
    found, missed, false = (outcome := score(cli, flags="--plot a.png")).rows
    assert [row["outcome"] for row in outcome.rows] == ["found", "missed", "false"]
    assert [float(found[f"{name}_error"]) for name in ("range_bin", "doppler", "azimuth")] == pytest.approx(
        [-1, -0.01, 1.5]
    )
    assert (missed["range_bin"], missed["true_range_bin"], false["range_bin"], false["true_doppler"]) == (
        "",
        "7",
        "90",
        "",
    )
    assert "1 found, 1 missed, 1 false" in outcome.err and Path("a.score.csv").read_text() == outcome.out
    assert "0 found" in score(cli, flags="--tolerance 0,0.02,5").err
    cli("inspect a.score.h5"), cli("export a.score.h5")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Azimuth;Range Bin;DOPPLER\r\n1,5;40;0,495\r\n\r\n-2;90;0,1\r\n;;\r\n", "utf-8-sig"),
        ("My list, of Monday\n\n" + LIST.replace(",", "\t"), "utf-16"),
        ('sep=,\n"range_bin","doppler","azimuth",\n"40","0,495","1,5",\n90.0, 1E-1, \N{MINUS SIGN}2,\n', "utf-8"),
        ("# " + LIST, "cp1252"),
    ],
)
def test_lists_as_people_save_them(text, encoding, cli):
    assert score(cli, text, encoding=encoding).out == score(cli).out


def test_other_columns_are_carried_and_text_stays_text(cli):
    listed = (
        "range_bin,doppler,azimuth,Note/1,id,outcome,level,kind\n40,0.495,1.5,=1+1,007,é,-3,target\n9,0,0,,,,,clutter\n"
    )
    found, _ = score(cli, listed, encoding="cp1252").rows
    assert [found[name] for name in ("Note/1", "id", "outcome_", "level")] == ["'=1+1", "007", "é", "-3"]
    assert stapcov.read_result("a.score.h5").table()[0]["Note/1"] == "=1+1"


def test_an_empty_list_misses_all(cli):
    assert [row["outcome"] for row in score(cli, "range_bin,doppler,azimuth\n").rows] == ["missed"] * 2


@pytest.mark.parametrize(
    ("listed", "truth", "message"),
    [
        ("bin,doppler,azimuth\n1,0,0\n", TRUTH, "no column range_bin. It has bin"),
        (LIST, "range_bin,doppler,azimuth\n", "holds no mover"),
        (LIST + "5,fast,0\n", TRUTH, "line 4: doppler is 'fast'"),
        (LIST + "5,310,0\n", TRUTH, "not in Hz"),
        (LIST + "5,0,3,1,5\n", TRUTH, "semicolons"),
        ("cpi,range_bin,doppler,azimuth\n0,1,0,0\n1,1,0,0\n", TRUTH, "one at a time"),
    ],
)
def test_what_cannot_be_scored(listed, truth, message, cli):
    assert message in score(cli, listed, truth, status=1).err


def test_targets_prints_the_same_score(cli):
    stapcov.simulate(scene_keys("demo"), output="cube.h5").close()
    for flags in ("--false-alarms 20", "--range-bin 0:300 --keep-clutter"):
        (line,) = (each for each in cli("targets cube.h5", flags).err.splitlines() if each.startswith("Truth"))
        assert line.split(None, 1)[1] in cli("score cube.targets.h5 --truth cube.h5").err
    assert "has no truth/" in cli("score cube.targets.h5 --truth", PLAIN, status=1).err
    assert "is an input" in cli("score cube.targets.csv --truth cube.h5 -o cube.targets.h5 --force", status=1).err
    assert stapcov.score(stapcov.targets(SAMPLE), truth=[(120, 0.3, 0)])["outcome"][0] == "found"


@pytest.mark.parametrize(
    ("row", "range_bin"),
    [
        ('"1,200",0.3,0', 1200),
        ("1.200;0,3;0", 1200),
        ("1 200;0,3;0", 1200),
        ("1.200,0.300,0", 1.2),
        ("1,200;0,3;0", 1.2),
    ],
)
def test_a_thousands_separator_is_told_from_a_decimal_mark(row, range_bin, tmp_path):
    heading = "range_bin,doppler,azimuth".replace(",", ";" if ";" in row else ",")
    (tmp_path / "a.csv").write_text(f"{heading}\n{row}\n")
    assert stapcov.score(tmp_path / "a.csv", truth=[(range_bin, 0.3, 0)])["outcome"].tolist() == ["found"]
