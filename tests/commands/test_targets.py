import os
from pathlib import Path

import numpy as np
import pytest
import xarray
from helpers import PLAIN, SAMPLE, SCENES, assert_same_results, clutter, cramer_rao, draw, noise, write_cube

import stapcov

MOUNTAINTOP = os.environ.get("STAPCOV_MOUNTAINTOP", "")
HEADER = "source,cpi,range_bin,doppler,azimuth,snr_db,margin_db,loss_db,kind,"
HEADER += "range_m,doppler_hz,velocity_mps,time_s,clutter_share"
TRUTH = clutter(6, 12, 1000)  # Around Doppler 0.08 and azimuth 30.
QUIET = dict(false_alarms=1e-3)


def echo(doppler, azimuth, snr_db, places=np.arange(6) / 2, times=np.arange(12)):  # noqa: B008
    phases = np.add.outer(places * np.sin(np.radians(azimuth)), times * doppler)
    return 10 ** (snr_db / 20) / np.sqrt(phases.size) * np.exp(2j * np.pi * phases)


def cube_with(echoes, bins=200, seed=0):
    cube = draw(TRUTH, bins, seed).reshape(6, 12, -1)
    for range_bin, samples in echoes:
        cube[..., range_bin] += samples
    return cube


def places(result):
    return sorted((row["range_bin"], row["doppler"], row["azimuth"]) for row in result.table())


def test_errors_come_near_the_cramer_rao_bound():
    bins = range(10, 2000, 40)
    result = stapcov.targets(
        cube_with([(each, echo(-0.3137, -22.4, 25)) for each in bins], 2000), estimator=lambda X: TRUTH, **QUIET
    )
    found = np.array(places(result))
    assert found[:, 0].tolist() == list(bins)
    errors = np.sqrt(np.mean((found[:, 1:] - [-0.3137, -22.4]) ** 2, axis=0))
    assert (errors < 1.4 * cramer_rao(TRUTH, 6, 0.5, -0.3137, -22.4, 10**2.5 / 72)).all()
    assert np.mean(result["snr_db"]) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("second", [(0.35, -20, 22), (-0.3, -45, 30), (-0.23, -20, 40), (0.4987, 0, 25)])
def test_two_targets_in_one_bin_and_no_sidelobes(second):
    found = places(stapcov.targets(cube_with([(77, echo(-0.3, -20, 45)), (77, 1j * echo(*second))]), **QUIET))
    for doppler, azimuth in ((-0.3, -20), second[:2]):
        assert sum(abs((row[1] - doppler + 0.5) % 1 - 0.5) < 0.01 and abs(row[2] - azimuth) < 2.5 for row in found) == 1
    assert len(found) == 2


def test_a_compressed_pulse_and_its_sidelobes_are_one_row(cli):
    pulse = np.exp(1j * np.pi * 0.5 / 40 * (np.arange(40) - 19.5) ** 2)
    write_cube(
        "a.h5", cube_with([(slice(150, 190), echo(-0.3, -20, 28)[..., None] * pulse)], 400), prf=1000, frequency=3e9
    )
    (row,) = cli(
        "targets a.h5 --compress lfm:bandwidth=5e5,duration=4e-5,rate=1e6 --range-start 100 --false-alarms 0.01"
    ).rows
    assert row["range_bin"] == "150" and float(row["range_m"]) == pytest.approx(100 + 150 * 149.896229)
    assert float(row["doppler_hz"]) == pytest.approx(-300, abs=2)
    assert float(row["velocity_mps"]) == pytest.approx(float(row["doppler_hz"]) * 0.299792458 / 6)


@pytest.mark.parametrize(("doppler", "rows"), [(-0.3, 1), (-0.25, 2)])
def test_strong_returns_in_neighbouring_bins_are_joined_only_if_they_agree(doppler, rows):
    cube = cube_with([(90, echo(-0.3, -20, 33)), (91, echo(doppler, -20, 30))])
    assert len(stapcov.targets(cube, **QUIET).table()) == rows


def test_the_notch_the_sector_and_the_look_direction():
    cube = cube_with([(50, echo(0.08, 30, 75)), (120, echo(-0.3, -20, 25)), (160, echo(0.4, 50, 25))])
    assert [row[0] for row in places(stapcov.targets(cube, **QUIET))] == [120, 160]
    kept = stapcov.targets(cube, keep_clutter=True, azimuth=(0, 60), **QUIET)
    assert {(row["range_bin"], row["kind"]) for row in kept.table()} == {(50, "clutter"), (160, "target")}
    wide = cube_with([(120, echo(-0.3, 40, 35, np.arange(6) * 1.5))])
    for look, expected in ((0, -1.37), (35, 40), (-50, -43.68)):
        assert places(stapcov.targets(wide, channel_spacing=1.5, look=look, **QUIET))[0][2] == pytest.approx(
            expected, abs=0.3
        )
    assert "look=" in stapcov.targets(wide, channel_spacing=1.5, azimuth="30:50").warnings[0]


@pytest.mark.parametrize("table", [False, True])
def test_a_real_array_with_staggered_pulses(table):
    spots, times, angles = (
        np.array([0, 0.4, 1.1, 1.5, 2.3, 3.05]),
        np.arange(12) + np.tile([0, 0.3, -0.2], 4),
        np.arange(-70, 71, 2),
    )
    gains = np.exp(1j * np.arange(6) ** 2) if table else np.ones(6)
    cube = noise(0, 6, 12, 200)
    cube[..., 90] += gains[:, None] * echo(0.31, 12.5, 45, spots, times)
    vectors = gains[:, None] * np.exp(2j * np.pi * np.outer(spots, np.sin(np.radians(angles))))
    array = dict(steering=(vectors, angles)) if table else dict(positions=spots)
    assert places(stapcov.targets(cube, pulse_times=times, **array, **QUIET)) == [
        pytest.approx((90, 0.31, 12.5), rel=0.01)
    ]


@pytest.mark.parametrize("shape", [(1, 16), (8, 1), (2, 4)])
def test_one_channel_or_one_pulse(shape):
    cube = noise(0, *shape, 60)
    cube[..., 20] += echo(0.2, 15, 35, np.arange(shape[0]) / 2, np.arange(shape[1]))
    expected = 20, pytest.approx(0.2 * (shape[1] > 1), rel=0.1), pytest.approx(15, rel=0.1) if shape[0] > 1 else None
    assert places(stapcov.targets(cube, **QUIET)) == [expected]


@pytest.mark.parametrize(("estimator", "sector"), [("auto", None), ("diagonal-loading", "-40:0")])
def test_false_alarms_come_as_asked(estimator, sector):
    assert (
        0.65 * 80
        < len(stapcov.targets(cube_with([], 1600), false_alarms=80, estimator=estimator, azimuth=sector).table())
        < 1.5 * 80
    )


def test_movers_on_terrain(cli):
    cli("simulate --range-bins 700 -o a.h5 --scene", SCENES / "terrain.yaml")
    outcome = cli("targets a.h5 --plot a.png")
    found, missed, false = (
        int(part.split()[-2]) for part in outcome.err.partition("Truth")[2].splitlines()[0].split(",")
    )
    assert found + missed == 60 and found + false == len(outcome.rows) and missed <= 3 and false <= 10
    margins = [float(row["margin_db"]) for row in outcome.rows]
    assert margins == sorted(margins, reverse=True) and Path("a.png").exists()


def test_no_target_gives_a_header_and_files_that_open(cli):
    assert cli("targets --false-alarms 1e-6 -o a.h5 --plot a.png", PLAIN).out == HEADER + "\n"
    for engine in ("netcdf4", "h5netcdf"):
        with xarray.open_dataset("a.h5", engine=engine) as data:
            assert data.azimuth.dims == ("target",) and data.azimuth.size == 0
    cli("export a.h5"), cli("inspect a.h5"), cli("targets -o a.h5", PLAIN)


def test_every_way_of_running_gives_one_result(cli):
    whole = cli("targets --workers 1 -o whole.h5", SAMPLE)
    expected = stapcov.read_result("whole.h5")
    assert expected["range_bin"][:2].tolist() == [120, 450] and set(HEADER.split(",")) <= set(expected)
    assert_same_results(stapcov.targets(SAMPLE, workers=2), expected)
    for index in range(3):
        cli(f"targets --shard {index}/3", SAMPLE)
    assert (
        cli("merge", *Path().glob("cube.targets.shard*.h5")).out
        == whole.out
        == cli("targets -o whole.h5 --resume", SAMPLE).out
    )
    assert_same_results(stapcov.read_result("merge.h5"), expected)
    assert stapcov.targets(SAMPLE, range_bin="100:130").table()[0] == expected.table()[0]
    np.save("two.npy", [cube_with([(30 + cpi, echo(-0.3, -20, 30))]) for cpi in range(2)])
    rows = cli("targets two.npy --axes cpi,channel,pulse,range --cpi all --false-alarms 0.01").rows
    assert [(row["cpi"], row["range_bin"], row["range_m"]) for row in rows] == [("0", "30", ""), ("1", "31", "")]


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--azimuth 10", 2, "FROM:TO"),
        ("--false-alarms 0", 2, "positive"),
        ("--K 70", 1, "Lower --K"),
        ("--guard 33", 1, "too few"),
    ],
)
def test_bad_requests(flags, status, message, cli):
    assert message in cli("targets", PLAIN, flags, status=status).err


@pytest.mark.skipif(not os.path.isfile(MOUNTAINTOP), reason="set STAPCOV_MOUNTAINTOP to t38pre01v1_cpi_6.mat")
def test_the_mountaintop_target_comes_first():
    first, *rest = stapcov.targets(
        MOUNTAINTOP, compress="lfm:bandwidth=5e5,duration=1e-4,rate=1e6", azimuth="-25:25"
    ).table()
    assert (first["range_m"], first["doppler_hz"]) == (pytest.approx(151_700, abs=100), pytest.approx(156, abs=3))
    assert len(rest) < 15 and not any(
        abs(row["range_bin"] - 147) < 10 and abs(row["doppler"] - 0.25) < 0.05 for row in rest
    )


def test_a_dead_channel_gives_a_strong_target_no_ghost():
    cube = cube_with([(77, echo(-0.3, -20, 45))])
    cube[2] = 0
    assert places(stapcov.targets(cube, **QUIET)) == [pytest.approx((77, -0.3, -20), rel=0.01)]


def test_faint_neighbours_do_not_raise_each_other_over_the_threshold():
    rows = stapcov.targets(SAMPLE, estimator="efa:bins=1").table()  # Its weights are far from the best.
    assert {row["range_bin"] for row in rows if row["margin_db"] > 1.5} == {120, 450}


def test_one_live_channel_measures_no_azimuth(cli):
    cube = cube_with([(50, echo(-0.3, 20, 35))]) * (np.arange(6) == 2)[:, None, None]
    (row,) = cli("targets --false-alarms 1e-3 --azimuth 5:30 -o b.h5 --plot b.png", write_cube("a.h5", cube)).rows
    assert (row["range_bin"], row["azimuth"]) == ("50", "")
    assert stapcov.score("b.csv", truth=[(50, -0.3, 20)])["outcome"].tolist() == ["found"]


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ({}, [None] * 3),
        ({"prf": 1200}, [0, 0.01, 0.02]),
        ({"prf": [1200, 600, 300]}, [0, 0.01, 0.03]),
        ({"prf": 1200, "time": [7.0, 8.5, 9.0]}, [7, 8.5, 9]),
    ],
)
def test_rows_have_the_start_of_their_cpi(stated, expected, tmp_path):
    np.savez(tmp_path / "a.npz", cube=[cube_with([(50, echo(-0.3, 0, 30))], 100)] * 3, **stated)
    results = stapcov.targets(tmp_path / "a.npz", axes="cpi,channel,pulse,range", cpi="all", **QUIET)
    assert [each.table()[0]["time_s"] for each in results] == pytest.approx(expected)


def test_a_noise_power_that_is_far_too_low_hides_no_mover():
    cube = cube_with([(50, echo(-0.3, -20, 25))])
    (row,) = stapcov.targets(cube, estimator=lambda X: stapcov.Estimate(TRUTH, 1e-4), **QUIET).table()
    assert row["range_bin"] == 50 and abs(row["loss_db"]) < 1
