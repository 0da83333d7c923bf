"""`stapcov track`, on a small simulated flight and on its lists."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pymap3d
import pytest
from helpers import DATA, assert_same_results, write_cube

import stapcov
from stapcov.flights import searching

COLUMNS = (
    "track,cpi,time_s,east_m,north_m,east_mps,north_mps,speed_mps,course,radial_mps,position_error_m,detected,"
    "latitude,longitude"
)
MOVERS = [
    {"range_bin": 25, "azimuth": 0.5, "speed": 24, "bearing": 170, "snr_db": 28},
    {"range_bin": 55, "azimuth": -0.5, "speed": 14, "bearing": 50, "snr_db": 28},
]
SCENE = {
    "channels": 4,
    "pulses": 16,
    "range_bins": 80,
    "noise_power_db": 0,
    "array": {"elements_per_channel": 6, "transmit_elements": 40},
    "clutter": {"power_db": 20},
    "movers": MOVERS,
    "flight": {"cpis": 7, "prfs": [1100, 1200], "course": 270},
}
PLATFORM = ("platform_position", "platform_velocity", "boresight")
RADAR = ("frequency", "sample_rate", "range_start", "channel_spacing")


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    stapcov.simulate(SCENE, output=(path := tmp_path_factory.mktemp("flight") / "flight.h5")).close()
    return path


@pytest.fixture(scope="module")
def tracked(flight):
    return stapcov.track(flight, output=flight.with_name("tracks.h5"))


@pytest.fixture(scope="module")
def lists(flight):
    results = stapcov.targets(flight, cpi="all", false_alarms=10, output=flight.with_name("lists"))
    return [result.path for result in results]


def opened(paths):
    """Lists as results, which `track` takes in half the time of their files."""
    return [stapcov.read_result(path) for path in paths]


@pytest.fixture
def edited(lists, tmp_path):
    """Copies of the lists, with some of their datasets ``flight/NAME`` changed by a function or deleted."""

    def edit(**changes):
        copies = [Path(shutil.copy(path, tmp_path)) for path in lists]
        for copy in copies:
            with h5py.File(copy, "r+") as file:
                for name, change in changes.items():
                    if change is None:
                        del file["flight"][name]
                    else:
                        file["flight"][name][...] = change(file["flight"][name][()])
        return copies

    return edit


def split(flight, names, without=()):
    """The flight as a file for each CPI."""
    with h5py.File(flight) as file:
        for cpi, name in enumerate(names):
            own = {key: file[key][cpi] for key in ("time_s", "prf", "look", *PLATFORM) if key not in without}
            write_cube(name, file["cube"][cpi], **own, **{key: file.attrs[key] for key in RADAR if key not in without})
    return [Path(name) for name in names]


def write_log(flight, origin=None):
    with h5py.File(flight) as file:
        times = np.arange(-1, 8, 0.5)
        positions = file["platform_position"][0] + np.outer(times, file["platform_velocity"][0])
    names = "east_m,north_m,up_m"
    if origin:
        positions, names = np.column_stack(pymap3d.enu2geodetic(*positions.T, *origin)), "latitude,longitude,altitude_m"
    # The boresight is north, to either side of it by turns.
    table = np.column_stack([times, np.resize([359.999, 0.001], len(times)), positions])
    np.savetxt("nav.csv", table, "%.9f", ",", header=f"time_s,boresight,{names}", comments="")


def same_tracks(found, expected, tolerance=1e-6):
    for name in ("track", "east_m", "north_m", "radial_mps"):
        np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=tolerance, err_msg=name)


def test_the_table_has_the_true_places_and_unfolded_speeds(tracked, flight):
    assert tracked.path.with_suffix(".csv").read_text().splitlines()[0] == COLUMNS and not tracked.warnings
    rows = sorted((row for row in tracked.table() if row["cpi"] == 3), key=lambda row: row["north_m"])
    assert [row["north_m"] for row in rows] == pytest.approx([10_750, 11_650], abs=15)
    assert [row["east_m"] for row in rows] == pytest.approx([-94, 102], abs=40)
    assert [row["radial_mps"] for row in rows] == pytest.approx([23.6, -8.9], abs=0.4)
    assert [row["course"] for row in rows] == pytest.approx([190, 310], abs=15)
    assert rows[0]["latitude"] is None and rows[0]["detected"] is True
    assert "2 tracked, 0 missed; 0 false and 0 broken" in repr(tracked)
    assert np.bincount(tracked["detections/track"][tracked["detections/track"] > 0]).sum() == tracked["detected"].sum()


def test_lists_in_any_order_give_the_same_tracks(tracked, lists, cli):
    outcome = cli("track -o a.h5 --K 50", *lists[::-1], lists[0].with_suffix(".csv"))
    same_tracks(stapcov.read_result("a.h5"), tracked)
    assert len(outcome.rows) == len(tracked["track"]) and "--K has no effect on results" in outcome.err
    Path("a.yaml").write_text(stapcov.read_result("a.h5").attrs["config"])
    assert cli("track --config a.yaml -o b.h5").out == outcome.out


def test_workers_shards_and_a_cube_in_memory_give_the_same_tracks(tracked, flight):
    shards = [stapcov.track(flight, shard=(0, 2), workers=2), stapcov.track(flight, shard=(1, 2))]
    assert_same_results(stapcov.merge(shards), tracked)
    same_tracks(stapcov.track(stapcov.simulate(SCENE)), tracked)


def test_dask_gives_the_same_tracks(tracked, flight):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(protocol="tcp://", host="127.0.0.1", **options) as cluster:
        assert_same_results(stapcov.track(flight, scheduler=cluster.scheduler_address), tracked)


def test_a_resumed_run_searches_only_the_rest(tracked, flight, cli, monkeypatch):
    searched, search_job = [], searching.search_job

    def interrupted_once(settings, *arguments):
        searched.append(settings.cpi)
        if len(searched) == 5:
            raise KeyboardInterrupt
        return search_job(settings, *arguments)

    monkeypatch.setattr(searching, "search_job", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        stapcov.track(flight, output="a.h5")
    assert_same_results(stapcov.track(flight, output="a.h5", resume=True), tracked)
    assert searched == [0, 1, 2, 3, 4, 4, 5, 6]


def test_damaged_files_are_named_and_the_tracks_coast_over_them(tracked, flight, cli):
    files = split(flight, [f"cpi{number}.h5" for number in range(7, 14)], without=["time_s"])
    files[2].write_bytes(files[2].read_bytes()[:3000])
    with h5py.File(files[4], "r+") as file:
        file["cube"][...] = 0
    outcome = cli("track --revisit 1", *sorted(files))  # As a shell sorts them: cpi10 before cpi7.
    assert outcome.err.count("skipped") == 2 and "cpi9.h5" in outcome.err and "cpi11.h5" in outcome.err
    first = [row for row in outcome.rows if row["track"] == "1"]
    assert [float(row["time_s"]) for row in first] == [0, 1, 3, 4, 5, 6] and first[3]["detected"] == "false"
    assert {row["track"] for row in outcome.rows} == {"1", "2"} and "2 more could not be read" in outcome.err


def test_warnings_that_differ_only_in_their_numbers_are_given_once(flight):
    files = split(flight, ["a.h5", "b.h5", "c.h5"])
    for count, name in enumerate(files):
        with h5py.File(name, "r+") as file:
            file["cube"][:, :, 60 : 63 + 2 * count : 2] = np.nan
    (warning,) = stapcov.track(files).warnings
    assert "range bins 60" in warning and warning.endswith("(3 of 3 CPIs)")


def test_a_log_in_metres_takes_the_place_of_the_files_platform(tracked, flight, edited, cli):
    write_log(flight)
    same_tracks(stapcov.track(edited(boresight=np.negative, platform_position=None), platform="nav.csv"), tracked, 1)
    assert "latitude" in cli("export -o a.geojson", tracked.path, status=1).err


def test_without_a_velocity_the_positions_give_it(tracked, edited):
    same_tracks(stapcov.track(opened(edited(platform_velocity=None))), tracked, 1e-3)


def test_a_geodetic_log_at_180_degrees_gives_geojson_and_the_same_score(tracked, flight, lists, cli):
    with h5py.File(flight) as file:
        start, true = file["platform_position"][0], np.stack([file["paths/east_m"][3], file["paths/north_m"][3]])
    # The second mover drives west through 180°.
    origin = (-17.0, 180 - np.degrees(true[0, 1] / 6.1e6), 0)
    write_log(flight, origin)
    result = stapcov.track(opened(lists), platform="nav.csv", output="a.h5")
    same_tracks({**result, "east_m": result["east_m"] + start[0]}, tracked, 3)
    middle = result["cpi"] == 3
    latitudes, longitudes, _ = pymap3d.enu2geodetic(*true, 0, *origin)
    np.testing.assert_allclose(np.sort(result["latitude"][middle]), latitudes, atol=2e-4)
    np.testing.assert_allclose(np.sort(result["longitude"][middle] % 360), longitudes % 360, atol=4e-4)
    assert "2 tracked" in cli("score a.h5 --truth", flight).err

    cli("export a.h5 -o a.geojson"), cli("export a.h5 -o a.geojson")
    features = json.loads(Path("a.geojson").read_text())["features"]
    geometries = {feature["geometry"]["type"]: feature["geometry"]["coordinates"] for feature in features}
    east, west = geometries["MultiLineString"]
    assert east[-1][0] == -180 and west[0] == [180, east[-1][1]] and len(geometries["LineString"]) == 7
    assert geometries["LineString"][3] == pytest.approx([longitudes[0], latitudes[0]], abs=4e-4)


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"azimuth_sign": -1}, "It fits azimuth_sign=1"),
        ({"boresight": lambda bearing: bearing + 3}, {}, r"boresight (2\.[89]|3|3\.[12]) degrees less"),
        ({"boresight": lambda bearing: bearing - 90}, {}, "contradicts the boresight"),
        ({"boresight": lambda bearing: bearing + 180}, {}, "other side of the flight path"),
        (dict.fromkeys(PLATFORM), {}, "the radar moves.*platform="),
        ({"platform_position": lambda position: position / 1000}, {}, "platform_velocity differs"),
        ({}, {"ground_height": -20_000}, "nearer than the ground"),
        ({}, {"max_speed": 15}, "A mover has no track for being too fast, at up to 2[34] m/s"),
        ({}, {"revisit": 3}, "revisit= has no effect"),
    ],
)
def test_a_description_that_the_flight_contradicts_gets_a_warning(edited, changes, options, words):
    assert re.search(words, " ".join(stapcov.track(opened(edited(**changes)), **options).warnings))


def test_i_and_q_of_the_other_sense_get_a_warning(flight):
    (warning,) = stapcov.track(flight, conjugate=True).warnings
    assert "I and Q seem to have the opposite sense" in warning


def test_a_radar_that_stands_still_needs_no_platform():
    still = SCENE | {"radar": {"speed": 0}, "flight": {"cpis": 5}}
    with stapcov.simulate(still) as cube:
        samples = np.stack([stapcov.open_cube(cube, cpi=cpi) for cpi in range(5)])
    radar = {"frequency": 1e10, "prf": 1100, "sample_rate": 5e6, "range_start": 1e4, "channel_spacing": 3}
    result = stapcov.track(samples, axes="cpi,channel,pulse,range", revisit=1, **radar)
    assert not result.warnings and np.sort(result["north_m"][result["cpi"] == 2]) == pytest.approx(
        [10_750, 11_650], abs=15
    )
    assert np.sort(result["radial_mps"][result["cpi"] == 2]) == pytest.approx([-8.9, 23.6], abs=0.3)


def test_a_flight_too_short_to_track_or_to_unfold_says_so(lists, edited):
    assert "needs 3 CPIs" in stapcov.track(lists[:2]).warnings[0]
    assert "multiples of 16.5 m/s" in " ".join(stapcov.track(edited(time_s=lambda time: time / 10)[::2]).warnings)


@pytest.mark.parametrize(
    ("without", "count", "words"),
    [
        ((), 1, "one CPI"),
        (("time_s",), 3, "no time. Store time_s in the files, or give the time between CPIs with --revisit"),
        (("frequency",), 3, "no carrier frequency, so its detections have no place or speed. Give --frequency"),
        (("prf", "sample_rate"), 3, "Give --prf and --sample-rate"),
        (("boresight",), 3, "has no boresight"),
    ],
)
def test_cubes_that_lack_something_are_refused(flight, cli, without, count, words):
    assert words in cli("track", *split(flight, ["a.h5", "b.h5", "c.h5"][:count], without), status=1).err
    assert not list(Path().glob("*track*"))


def test_other_inputs_that_will_not_do_are_refused(tracked, lists, edited, cli):
    assert "the same time, 0 s" in cli("track", *edited(time_s=np.zeros_like)[:3], status=1).err
    assert "--revisit" in cli("track", *edited(time_s=lambda time: time * np.nan)[:3], status=1).err
    assert "three finite numbers" in cli("track", *edited(platform_position=lambda p: p * np.nan)[:3], status=1).err
    assert "a result of track" in cli("track", tracked.path, status=2).err
    assert "--platform" in cli("track nav.csv", *lists, status=2).err
    assert "a shard" in cli("track", DATA / "format_1" / "targets_shard0.h5", status=2).err
    assert "cannot be read" in cli("track nothing.h5", status=1).err


def test_returns_of_kind_clutter_in_the_beam_join_tracks(tracked, edited):
    copies = edited()
    for copy in copies:
        with h5py.File(copy, "r+") as file:
            file["peaks/clutter"][...] = 1
    result = stapcov.track(opened(copies))
    assert result["track"].max() == 2 and len(result["detections/track"]) < len(tracked["detections/track"])


def test_lists_of_release_0_3_are_tracked_with_a_log(tracked, flight, edited, cli):
    copies = edited()
    for copy in copies:
        with h5py.File(copy, "r+") as file:
            del file["flight"], file["peaks/clutter_share"]
    write_log(flight)
    same_tracks(stapcov.track(copies, platform="nav.csv"), tracked, 1)
    for cpi, copy in enumerate(copies):  # That release put CPIs with no time back to back, and did not say so.
        with h5py.File(copy, "r+") as file:
            file.attrs["time_s"] = cpi * 16 / 1150
    assert "has no time" in cli("track", *copies, status=1).err


def test_lists_with_no_time_keep_their_places_in_their_cube(tracked, edited):
    copies = edited(time_s=lambda time: time * np.nan)
    result = stapcov.track([copies[index] for index in (6, 0, 1, 2, 4, 5)], revisit=1)
    assert result["scans/time_s"].tolist() == [0, 1, 2, 4, 5, 6] and result["track"].max() == 2


def test_score_takes_a_flight_or_a_table_of_paths(tracked, flight, cli):
    rows = cli("score", tracked.path, "--truth", flight, "--plot a.png").rows
    assert [row["outcome"] for row in rows] == ["tracked"] * 2 and float(rows[0]["place_error_m"]) < 40
    with h5py.File(flight) as file:
        first, last = ([file[f"paths/{name}"][cpi, 0] for name in COLUMNS.split(",")[3:7]] for cpi in (0, 6))
    lines = [["lorry", 0, *first], ["lorry", 6, *last], ["bus", 0, 0, 11e3, 0, 0], ["bus", 6, 0, 11e3, 0, 0]]
    lines += [["far", 0, 0, 50e3, 0, 0], ["far", 6, 0, 50e3, 0, 0]]
    heading = "Mover,time_s,east_m,north_m,east_mps,north_mps\n"
    Path("paths.csv").write_text(heading + "".join(",".join(map(str, line)) + "\n" for line in lines))
    table = stapcov.score(tracked, truth="paths.csv").table()
    outcomes = [("lorry", "tracked"), ("bus", "missed"), ("far", "outside"), (None, "false")]
    assert [(row["mover"], row["outcome"]) for row in table] == outcomes
    assert table[0]["place_error_m"] == pytest.approx(float(rows[0]["place_error_m"]))
    assert "0 tracked" in cli("score --tolerance 45,0.01,2", tracked.path, "--truth", flight).err
    assert "no true paths" in cli("score", tracked.path, "--truth", DATA / "same" / "plain.h5", status=1).err


def test_the_map_numbers_its_tracks(tracked):
    flight, tracks, speeds = stapcov.plot(tracked).axes
    assert [text.get_text() for text in tracks.texts] == ["1", "2"] and flight.get_xlabel() == "East (km)"
    assert max(line.get_ydata().max() for line in speeds.lines) == pytest.approx(23.6, abs=1)


def test_a_flight_with_no_mover_gives_an_empty_table_and_a_map(cli):
    stapcov.simulate(SCENE | {"movers": []}, cpis=3, output="a.h5").close()
    outcome = cli("track a.h5 --plot a.png")
    assert outcome.out == COLUMNS + "\n" and "0 tracked, 0 missed; 0 false" in outcome.err
    assert not cli("score a.track.h5 --truth a.h5").rows
    cli("inspect a.track.h5"), cli("export a.track.h5")
