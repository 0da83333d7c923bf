"""Files of every released format version must go on opening. They are never to be rewritten."""

import csv
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, assert_close

import stapcov

OLD = DATA / "format_1"


@pytest.mark.parametrize("command", ["simulate", "estimate", "sweep", "detect", "bound"])
def test_an_old_result_opens_and_its_config_still_gives_it(command, cli):
    old = stapcov.read_result(OLD / f"{command}.h5")
    assert f"stapcov-{command}" in cli("inspect", old.path).out
    cli("plot", old.path)
    Path("old.yaml").write_text(old.attrs["config"])
    rows = cli(command, "--config old.yaml -o new.h5", *[OLD / "simulate.h5"] * ("cube" in old.config)).rows
    new = stapcov.read_result("new.h5")
    for name, values in old.items():
        assert new.dims[name] == old.dims[name]
        if values.dtype.kind in "fc":
            assert_close(new[name], values, 1e-5)
        else:
            assert np.array_equal(new[name], values)
    if command != "simulate":
        old_rows = list(csv.DictReader((OLD / f"{command}.csv").read_text().splitlines()))
        assert len(rows) == len(old_rows) and list(rows[0])[: len(old_rows[0])] == list(old_rows[0])


def test_old_shards_merge(cli):
    assert cli("merge", OLD / "shard1.h5", OLD / "shard0.h5").out.count("\n") == 5
    assert np.array_equal(*(stapcov.read_result(path)["covariance"] for path in ("merge.h5", OLD / "estimate.h5")))


def test_a_newer_format_is_refused(tmp_path):
    with h5py.File(shutil.copy(OLD / "bound.h5", tmp_path), "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(stapcov.StapcovError, match="Upgrade stapcov"):
        stapcov.read_result(tmp_path / "bound.h5")


def test_an_old_list_of_targets_keeps_its_rows(cli):
    rows = (OLD / "targets.csv").read_text().splitlines()
    old = stapcov.read_result(OLD / "targets.h5")
    assert [",".join(map(str, list(row.values())[:12])) for row in old.table()] == rows[1:]
    cli("inspect", old.path), cli("plot", old.path), cli("export", old.path)
    assert old.save("copy.h5") and stapcov.read_result("copy.h5").table() == old.table()
    cli("merge", OLD / "targets_shard1.h5", OLD / "targets_shard0.h5")
    assert stapcov.read_result("merge.h5").table() == old.table()
    Path("old.yaml").write_text(old.attrs["config"])
    assert cli("targets --config old.yaml", OLD / "movers.h5").rows[0]["range_bin"] in ("47", "48")


def test_reading_a_list_only_reads(tmp_path):
    with h5py.File(shutil.copy(OLD / "targets.h5", tmp_path), "r+") as file:
        file["peaks/margin_db"][...] = np.nan
    assert stapcov.read_result(tmp_path / "targets.h5").table() == stapcov.read_result(OLD / "targets.h5").table()


@pytest.mark.parametrize("command", ["targets", "score", "pd"])
def test_a_result_of_the_bench_keeps_its_table(command, cli):
    old = stapcov.read_result(OLD / "0.3.0" / f"{command}.h5")
    cli("inspect", old.path), cli("plot", old.path), cli("export", old.path)
    assert old.save("copy.h5").with_suffix(".csv").read_text() == old.path.with_suffix(".csv").read_text()


@pytest.mark.parametrize("name", ["inject", "cube"])
def test_a_written_cube_keeps_its_samples_and_its_movers(name):
    with stapcov.open_cube(path := OLD / "0.3.0" / f"{name}.h5") as cube, h5py.File(path) as file:
        assert np.array_equal(cube, file["cube"]) and cube.truth.tolist() == [(20, 0.3, 0, 30)]


@pytest.mark.parametrize("name", ["track", "track_score"])
def test_tracks_and_their_score_keep_their_tables(name, cli):
    old = stapcov.read_result(OLD / "0.4.0" / f"{name}.h5")
    cli("inspect", old.path), cli("plot", old.path), cli("export", old.path)
    assert (
        old.table() and old.save("copy.h5").with_suffix(".csv").read_text() == old.path.with_suffix(".csv").read_text()
    )


def test_an_old_flight_is_tracked_and_old_tracks_are_scored_and_exported(cli):
    flight, tracks = OLD / "0.4.0" / "flight.h5", OLD / "0.4.0" / "track.h5"
    assert "1 tracked" in cli("track", flight).err and "1 tracked" in cli("score", tracks, "--truth", flight).err
    cli("export -o a.geojson", tracks)
    assert Path("a.geojson").read_text().count("LineString") == 1
