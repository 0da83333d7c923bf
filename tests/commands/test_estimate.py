import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import COVARIANCE_ESTIMATORS, DATA, PLAIN, assert_close, plain_cube, write_cube

import stapcov
from stapcov.estimators.registry import ESTIMATORS

CUBE = plain_cube()


def test_the_default_run(cli):
    outcome = cli("estimate", PLAIN)
    assert sorted(os.listdir()) == ["plain.estimate.csv", "plain.estimate.h5"]
    assert outcome.out == Path("plain.estimate.csv").read_text()
    assert outcome.out.startswith("source,range_bin,estimator,p,K,noise_power,noise_power_db,bandsize,rank,mu,")
    (row,) = outcome.rows
    assert (row["range_bin"], row["p"], row["K"]) == ("40", "24", "48")
    assert f"Noise power  {float(row['noise_power_db']):.2f} dB" in outcome.err
    with h5py.File("plain.estimate.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("stapcov-estimate", 1)
        assert [axis.label for axis in file["covariance"].dims] == ["range_bin", "row", "column"]
        assert file["noise_power"][0] == float(row["noise_power"])
    assert all(all(labels) for labels in stapcov.read_result("plain.estimate.h5").dims.values())


@pytest.mark.parametrize("name", COVARIANCE_ESTIMATORS)
def test_every_row_is_the_librarys_estimate_from_its_training_bins(name, cli):
    if name == "sparse-bayes":
        name += ":iterations=2"
    rows = cli("estimate --range-bin all --K 21 --guard 1 --channels 0,2 -o a.h5 -e", name, PLAIN).rows
    result = stapcov.read_result("a.h5")
    assert [int(row["range_bin"]) for row in rows] == result["range_bin"].tolist() == list(range(80))
    for index in (0, 5, 43, 79):
        bins = result["training_bins"][index]
        assert np.abs(bins - index).min() == 2 and len(set(bins)) == 21
        expected = stapcov.estimate(CUBE[[0, 2]].reshape(16, 80)[:, bins], name, 2)
        assert_close(result.read("covariance", index), expected.covariance)
        for key in ("bandsize", "rank"):
            value = getattr(expected, key)
            assert (result[key][index], rows[index][key]) == ((-1, "") if value is None else (value, str(value)))
        for key, value in expected.details.items():
            assert result[f"details/{key}"][index] == pytest.approx(value)


def test_smaller_results(cli):
    cli("estimate -o full", PLAIN)
    cli("estimate -o single --dtype complex64", PLAIN)
    cli("estimate -o none.csv --no-covariance", PLAIN)
    full, single, none = (stapcov.read_result(f"{name}.h5") for name in ("full", "single", "none"))
    assert single["covariance"].dtype == np.complex64 and "covariance" not in none
    assert_close(single["covariance"], full["covariance"], 1e-7)
    write_cube("tiny.h5", CUBE * 1e-25)
    assert "--dtype complex128" in cli("estimate tiny.h5 --dtype complex64", status=1).err


def test_formats_of_standard_output(cli):
    name = Path("=[red]a very long name[x] " + "y" * 120 + ".h5")
    shutil.copy(PLAIN, name)
    assert cli("estimate -o a", name).rows[0]["source"] == f"'{name}"
    outcome = cli("estimate -o a -e spiked --range-bin 3,5 --format json -q", name)
    rows = [json.loads(line) for line in outcome.out.splitlines()]
    assert [(row["source"], row["range_bin"], row["bandsize"]) for row in rows] == [
        (str(name), n, None) for n in (3, 5)
    ]
    assert outcome.err == ""
    outcome = cli("estimate -o a --format table", name)
    assert str(name) in outcome.out and str(name) in outcome.err and "\x1b" not in outcome.out + outcome.err


def test_nan_matters_only_in_the_training_bins(cli):
    cube = CUBE.copy()
    cube[1, 5, [0, 40, 41]], cube[2, 0, 79] = np.nan, np.inf
    cli("estimate", write_cube("a.h5", cube))
    message = cli("estimate a.h5 --range-bin 30 -o b.h5 --bad-bins refuse", status=1).err
    assert "range bin 40 to 41, first at channel 1, pulse 5" in message
    cli("estimate a.h5 --range-bin 30 --pulses 0:5")


def test_a_dead_channel_is_named_by_its_index_in_the_cube(cli):
    outcome = cli("estimate --channels 1:3", write_cube("a.h5", CUBE * np.array([1, 1, 0])[:, None, None]))
    assert "Dead channel 2" in outcome.err
    assert np.linalg.eigvalsh(stapcov.read_result("a.estimate.h5")["covariance"][0])[0] > 1


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        ("--K 76", 1, "more than the 75 training bins"),
        ("--guard 80", 1, "no training bins"),
        ("--K 0", 2, "at least 1"),
        ("--range-bin 80", 1, "0 to 79"),
        ("--channels 0:4", 1, "0 to 2"),
        ("--pulses x", 2, "--pulses"),
        ("--cpi 1", 1, "one CPI"),
        ("--axes a,b,c", 2, "range,channel,pulse"),
        ("--dataset cub", 1, "Did you mean 'cube'"),
        ("--add-noise -130", 2, "positive"),
        ("-e banded", 2, "Known: banded-spiked"),
        ("-e sample --K 10", 1, "at least 24"),
        ("--shard 2/2", 2, "I from 0"),
        ("--kay 3", 2, "No such option"),
        ("-o missing/a.h5", 1, "no folder missing"),
        ("-o /dev/null", 1, "/dev/null"),
        ("--plot a.gif", 2, ".png"),
    ],
)
def test_bad_requests_leave_nothing(flags, status, message, cli):
    assert message in cli("estimate", PLAIN, flags, status=status).err
    assert not os.listdir()


def test_what_cannot_fit_is_refused_at_once(cli):
    with h5py.File("wide.h5", "w") as file:
        file.create_dataset("cube", (1000, 1000, 2000), complex, chunks=(1, 10, 10))
    assert "fewer --channels or --pulses" in cli("estimate wide.h5", status=1).err
    with h5py.File("long.h5", "w") as file:
        file.create_dataset("cube", (16, 128, 3_000_000), complex, chunks=(1, 10, 10))
    assert "--no-covariance or --dtype" in cli("estimate long.h5 --range-bin ::2 --K 8", status=1).err
    assert sorted(os.listdir()) == ["long.h5", "wide.h5"]


def test_what_may_be_replaced(cli):
    shutil.copy(PLAIN, "cube.h5")
    os.link("cube.h5", "alias.h5")
    cli("estimate cube.h5 -o a.h5")
    cli("estimate cube.h5 -o a.h5 --K 30")
    assert stapcov.read_result("a.h5").attrs["K"] == 30
    assert "is an input" in cli("estimate cube.h5 -o alias.h5 --force", status=1).err
    assert "not a cube" in cli("estimate a.h5", status=1).err
    cli("simulate -o simulated.h5 --config", DATA.parents[1] / "configs/scenes/demo.yaml")
    assert "--force" in cli("estimate cube.h5 -o simulated.h5", status=1).err
    for name in ("b.h5", "c.csv"):
        Path(name).write_text("mine")
        assert "--force" in cli("estimate cube.h5 -o", name, status=1).err
        assert Path(name).read_text() == "mine"
        cli("estimate cube.h5 --force -o", name)
    assert Path("cube.h5").read_bytes() == PLAIN.read_bytes()


def test_an_output_that_is_a_link_is_checked_where_it_leads(cli):
    os.mkdir("store")
    os.symlink("store/b.h5", "a.h5")
    Path("store/b.csv").write_text("mine")
    assert "--force" in cli("estimate -o a.h5", PLAIN, status=1).err
    assert Path("store/b.csv").read_text() == "mine"
    assert "store/b.csv" in cli("estimate -o a.h5 --force", PLAIN).err
    assert os.path.islink("a.h5") and stapcov.read_result("a.h5").attrs["K"] == 48
    assert "already complete" in cli("estimate -o a.h5 --resume", PLAIN).err


def test_a_failed_run_leaves_the_earlier_result(cli):
    cli("estimate -o a.h5", PLAIN)
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    cli("estimate -o a.h5 --range-bin all --K 9 --bad-bins refuse", DATA / "refuse" / "nan_in_training.h5", status=1)
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


def test_many_cubes_with_one_name_and_a_bad_one(cli):
    for folder, factor in (("x", 1), ("y", 0), ("z", 2)):
        os.mkdir(folder)
        write_cube(f"{folder}/cube.h5", factor * CUBE)
    outcome = cli("estimate x/cube.h5 y/cube.h5 z/cube.h5 -o out", PLAIN, status=1)
    assert "y/cube.h5: at range bin 40, the training data is all zero" in outcome.err
    assert [row["source"] for row in outcome.rows] == ["x/cube.h5", "z/cube.h5", str(PLAIN)]
    x, z, plain = (stapcov.read_result(f"out/{stem}.estimate.h5") for stem in ("x-cube", "z-cube", "plain"))
    assert_close(z["covariance"], 4 * x["covariance"])
    assert plain.config["cube"] == str(PLAIN) and len(os.listdir("out")) == 6


def test_separate_runs_on_cubes_of_one_name(cli):
    os.mkdir("x")
    cli("estimate -o out/", PLAIN)
    assert "another cube" in cli("estimate -o out", write_cube("x/plain.h5", 2 * CUBE), status=1).err
    assert stapcov.read_result("out/plain.estimate.h5").attrs["source"] == str(PLAIN)
    cli("estimate x/plain.h5 -o out --force")
    cli("estimate", PLAIN)
    assert "is being replaced" in cli("estimate x/plain.h5").err


def test_bad_usage_is_reported_once_for_many_cubes(cli):
    assert "--channels" in cli("estimate a.h5 b.h5 --channels 1-3", status=2).err
    assert "folder" in cli("estimate a.h5 b.h5 -o out.h5", status=2).err


def test_estimators_lists_options_and_defaults(cli):
    rows = cli("estimators").rows
    assert {row["estimator"] for row in rows} == set(ESTIMATORS)
    assert [row["default"] for row in rows if (row["estimator"], row["option"]) == ("banded-spiked", "mu_scale")] == [
        "3.0"
    ]


def test_inspect(cli):
    out = cli("inspect", DATA / "same" / "rfview_v7.mat").out
    assert "SIM.xc_clut + SIM.nse" in out and "SIM/hc (3 x 8 x 60" in out
    assert "--dataset" in cli("inspect", DATA / "refuse" / "two_cubes.h5").out
    cli("inspect --dataset nothing", PLAIN, status=1)
    cli("estimate -o a.h5", PLAIN)
    assert {"item": "Estimator", "value": "banded-spiked"} in cli("inspect a.h5").rows
