import tracemalloc
from itertools import permutations
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import PLAIN, SAMPLE, noise, scene_keys, write_cube
from scipy.optimize import linear_sum_assignment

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
    assert (
        worth(zip(found.movers, found.rows, strict=True)) == pytest.approx(best)
        and len(found.rows) == len(set(found.rows)) == best[0]
    )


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
        ("", TRUTH, "is empty"),
        ("cpi,range_bin,doppler,azimuth\n0,1,0,0\n", "cpi,range_bin,doppler,azimuth\n1,1,0,0\n", "number them alike"),
        (LIST, "Frame,range_bin,doppler,azimuth\n0,1,0,0\n1,1,0,0\n", "column frame"),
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


def scattered(seed, count, bins):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.integers(0, bins, count), rng.uniform(-0.5, 0.5, count), rng.uniform(-40, 40, count)])


@pytest.mark.parametrize(("rows", "movers"), [(3000, 200), (300, 400)])
def test_a_crowd_is_paired_as_by_a_dense_assignment(rows, movers):
    listed, truth = scattered(0, rows, 6), scattered(1, movers, 6)
    listed[::7, 2] = np.nan
    gaps = np.abs(truth[:, None] - listed)
    gaps[..., 1] = np.minimum(gaps[..., 1], 1 - gaps[..., 1])
    shares = np.nan_to_num(gaps / [1, 0.05, 10])
    worth = np.where(shares.max(axis=2) <= 1, 1e4 - np.sum(shares**2, axis=2), 0)
    found = pair(Points(*listed.T), Points(*truth.T), Tolerance(1, 0.05, 10))
    assert np.sum(1e4 - found.costs) == pytest.approx(worth[linear_sum_assignment(-worth)].sum(), abs=1e-6)


def test_pairing_takes_memory_that_grows_with_the_rows_alone():
    rows, truth = Points(*scattered(0, 100_000, 500).T), Points(*scattered(1, 1000, 500).T)
    tracemalloc.start()
    pair(rows, truth, Tolerance())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * len(rows)


def test_against_no_mover_all_rows_are_false(cli):
    headings = "range_bin,doppler,azimuth\n"
    assert "0 found, 0 missed, 2 false" in score(cli, truth=headings, flags="--plot a.png").err
    assert "0 found, 0 missed, 0 false" in score(cli, headings, headings).err
    empty = stapcov.simulate({"channels": 2, "pulses": 4}, range_bins=100)
    assert stapcov.score([(5, 0.1, 0)], truth=empty)["outcome"].tolist() == ["false"]


def test_clutter_is_left_out_of_a_list_and_of_a_truth_in_any_letter_case(cli):
    headings = "range_bin,doppler,azimuth,Kind\n40,0.3,0,target\n"
    summary = score(cli, headings + "9,0,0,Clutter\n", headings + "70,0,0,clutter\n").err
    assert "1 found, 0 missed, 0 false" in summary and "2 of kind clutter" in summary
    assert not stapcov.score([dict(range_bin=9, doppler=0, azimuth=0, kind="clutter")], truth=[]).table()


def test_each_row_goes_with_the_movers_of_its_own_cpi(cli):
    truth = "frame,range_bin,doppler,azimuth\n0,40,0.3,0\n1,50,0.3,0\n2,60,0.3,0\n"
    listed = "cpi,range_bin,doppler,azimuth\n1,50,0.3,0\n1,40,0.3,0\n"
    assert "1 found, 0 missed, 1 false; 2 more lie outside" in score(cli, listed, truth).err
    assert "2 found, 1 missed, 1 false" in score(cli, listed + "2,60,0.3,0\n", truth).err


@pytest.mark.parametrize("a_row_a_cpi", [False, True])
def test_a_cube_of_several_cpis_has_a_truth_for_each(a_row_a_cpi, tmp_path):
    path = write_cube(tmp_path / "a.h5", noise(0, 2, 2, 4, 100))
    with h5py.File(path, "a") as file:
        for name, values in dict(range_bin=[40, 50], doppler=[0.3, 0.3], azimuth=[0, 0]).items():
            file[f"truth/{name}"] = np.c_[values] if a_row_a_cpi else values
        if not a_row_a_cpi:
            file["truth/cpi"] = [0, 1]
    cube = stapcov.open_cube(path, axes="cpi,channel,pulse,range", cpi=1)
    assert cube.truth.range_bin.tolist() == [50]
    assert stapcov.score([(50, 0.3, 0)], truth=cube)["outcome"].tolist() == ["found"]


def test_azimuths_wrap_and_their_error_is_that_within_the_lobe():
    cube = stapcov.inject(noise(0, 4, 8, 200), mover=(60, 0.3, -12, 40), channel_spacing=1.5)
    found = stapcov.targets(cube, false_alarms=1e-3)
    in_next_lobe = np.degrees(np.arcsin(np.sin(np.radians(-12)) + 1 / 1.5))
    for azimuth in (348, in_next_lobe, -168):
        (row,) = stapcov.score(found, truth=[(60, 0.3, azimuth)]).table()
        assert row["outcome"] == "found" and abs(row["azimuth_error"]) < 0.3


def test_a_row_with_no_azimuth_is_scored_without_it(cli):
    listed = "range_bin,doppler,azimuth\n41,-0.495,\n7,-0.2,"
    assert "0 in Doppler, 3 deg" in score(cli, listed + "3\n").err
    assert "no azimuth to compare" in score(cli, listed + "NaN\n").err


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda r, f, a: (r + 1, f, a), "counted from 1, and the truth's from 0"),
        (lambda r, f, a: (r - 1, f, a), "the truth's from 1"),
        (lambda r, f, a: (r + 39, f, a), "39 higher"),
        (lambda r, f, a: (r, -f, a), "its Doppler had the other sign"),
        (lambda r, f, a: (r, f, -a), "its azimuth had the other sign"),
        (lambda r, f, a: (r, -f, -a), "conjugated"),
        (lambda r, f, a: (r, f + 0.5, a), "fftshift"),
        (lambda r, f, a: (r, 2 * f, a), "-1 to 1"),
        (lambda r, f, a: (r, f, np.radians(a)), "radians"),
        (lambda r, f, a: (r, f, np.sin(np.radians(a))), "a sine"),
        (lambda r, f, a: (r, f, 90 - a), "array's axis"),
    ],
)
@pytest.mark.parametrize("movers", [8, 150])
def test_a_slip_of_convention_is_named(slip, words, movers):
    truth = scattered(2, movers, 500)
    rows = np.vstack([truth[1:], scattered(3, 4, 500)])
    (warning,) = stapcov.score(np.column_stack(slip(*rows.T)), truth=truth).warnings
    assert words in warning


@pytest.mark.parametrize("seed", range(12))
def test_no_slip_is_named_in_a_list_that_is_only_noisy_or_poor(seed):
    rng = np.random.default_rng(seed)
    truth = scattered([seed, 1], rng.choice([2, 10, 60]), 300)
    found = truth[rng.random(len(truth)) < rng.random()]
    found = found + rng.normal(0, [0.3, 0.006, 1.5], found.shape)
    rows = np.vstack([found, scattered([seed, 2], rng.choice([3, 100, 5000]), 300)])
    assert not stapcov.score(rows, truth=truth).warnings
