"""Each function against its command."""

import csv
import doctest
import inspect
import os
import signal
import subprocess
import sys
import typing
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from helpers import PLAIN, SAMPLE, SCENES, assert_same_results, clutter, noise, plain_cube

import stapcov
from stapcov.cli.main import cli as root

CUBE = plain_cube()
FUNCTIONS = {
    name: {"estimate": "estimate_cube", "estimators": "list_estimators"}.get(name, name) for name in root.commands
}
CALLS = {
    "estimate --range-bin 0:10 --K 20 -e auto --channels 2,0": dict(
        range_bin=slice(0, 10), K=20, estimator="auto", channels=np.array([2, 0])
    ),
    "estimate --range-bin 3 --no-covariance --add-noise 2 --seed 1": dict(
        range_bin=3, covariance=False, add_noise="2", seed=1
    ),
    "detect --K 20 --pfa 1e-2 --doppler -0.25,0.25 --save-weights": dict(
        K=20, pfa=1e-2, doppler=np.array([-0.25, 0.25]), save_weights=True
    ),
    "sweep --K 8,30 --trials 3 -e sample -e spiked": dict(K=[8, 30], trials=3, estimator=["sample", "spiked"]),
    "sweep --K 8 --trials 3 --metric residual -e auto": dict(K=8, trials=3, metric="residual", estimator="auto"),
}


def assert_same_table(rows, text):
    expected = list(csv.DictReader(text.splitlines()))
    assert len(rows) == len(expected) > 0
    for row, line in zip(rows, expected, strict=True):
        assert all(type(value) in (int, float, bool, str, type(None)) for value in row.values())
        shown = {key: "" if value is None else str(value).lower() for key, value in row.items()}
        assert shown | {"source": ""} == {key: value.lower() for key, value in line.items()} | {"source": ""}


@pytest.mark.parametrize("line", CALLS)
@pytest.mark.parametrize("form", ["path", "array", "cube"])
def test_a_call_gives_what_its_command_gives_and_leaves_no_trace(line, form, cli, capsys, monkeypatch):
    given = {"path": PLAIN, "array": CUBE, "cube": stapcov.open_cube(CUBE.T, axes=["range", "pulse", "channel"])}[form]
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", None)
        result = getattr(stapcov, FUNCTIONS[line.split()[0]])(given, **CALLS[line])
    assert not os.listdir() and capsys.readouterr() == ("", "") and result.path is None
    outcome = cli(line, PLAIN, "-o a.h5")
    assert_same_results(result, stapcov.read_result("a.h5"))
    assert_same_table(result.table(), outcome.out)
    assert len(result.warnings) == outcome.err.count("Warning: ") and "--" not in "".join(result.warnings)
    assert_same_results(stapcov.read_result(result.save("b.h5")), result)
    if form == "path":
        assert stapcov.read_result("b.h5").attrs == stapcov.read_result("a.h5").attrs
        assert all(table.read_text() == Path(f"b{table.name[1:]}").read_text() for table in Path().glob("a*.csv"))


def test_the_other_commands(cli):
    outcome = cli("bound --p 30 --spikes 3 --K 20,40 --trials 2")
    assert_same_table(stapcov.bound(p=30, spikes=3, K=(20, 40), trials=2).table(), outcome.out)
    inspected = stapcov.inspect(PLAIN, channels=1, channel_spacing=0.5)
    assert_same_table(inspected, cli("inspect --channels 1 --channel-spacing 0.5", PLAIN).out)
    assert_same_table(stapcov.list_estimators(), cli("estimators").out)
    shards = [stapcov.estimate_cube(PLAIN, range_bin="all", shard=(i, 2), output=f"s{i}") for i in range(2)]
    assert_same_table(stapcov.merge(shards).table(), cli("merge s0.h5 s1.h5").out)
    cli("plot bound.h5 -o a.png")
    figure = stapcov.plot("bound.h5", output="b.png")
    assert Path("a.png").read_bytes() == Path("b.png").read_bytes() and figure._repr_png_().startswith(b"\x89PNG")


def test_simulate_in_memory_and_to_a_file(cli):
    cli("simulate --range-bins 1100 --seed 1 --scene", SCENES / "demo.yaml")
    held = stapcov.simulate(SCENES / "demo.yaml", range_bins=1100, seed=1)
    assert os.listdir() == ["simulate.h5"]
    with (
        stapcov.open_cube("simulate.h5") as stored,
        stapcov.simulate(SCENES / "demo.yaml", range_bins=1100, seed=1, output="b") as written,
    ):
        for cube in (held, written):
            assert np.array_equal(cube.snapshots(), stored.snapshots()) and cube.channel_spacing == 0.5
            assert np.array_equal(cube.true_covariance(), stored.true_covariance())
    assert stapcov.sweep(held, K=8, trials=1).attrs["truth"] == "true_covariance"


@pytest.mark.parametrize("command", FUNCTIONS)
def test_keywords_are_the_flags_and_help_shows_them(command):
    function = getattr(stapcov, FUNCTIONS[command])
    keywords = inspect.signature(function).parameters
    flags = {parameter.name for parameter in root.commands[command].params}
    assert keywords.keys() - {"progress", "ax"} == flags - {"config", "format", "quiet", "allow_code"}
    assert keywords.keys() <= function.__annotations__.keys()
    assert all(f"\n    {name}: " in function.__doc__ for name in keywords) and "--" not in function.__doc__
    assert command == "plot" or typing.get_type_hints(function)
    assert f"Example:\n  stapcov {command} " in root.commands[command].help


@pytest.mark.parametrize("name", [*FUNCTIONS.values(), "open_cube", "estimate", "Result.table"])
def test_the_example_in_each_docstring(name, cli):
    owner = stapcov.Result if "." in name else stapcov
    text = getattr(owner, name.rpartition(".")[2]).__doc__
    test = doctest.DocTestParser().get_doctest(text, {"stapcov": stapcov, "numpy": np}, name, None, None)
    failed, tried = doctest.DocTestRunner().run(test)
    assert tried and not failed


def test_a_cube_keeps_its_reading_and_takes_more(cli):
    with stapcov.open_cube(PLAIN, channels="0:2") as cube:
        result = stapcov.estimate_cube(cube, pulses=range(4))
        assert_same_results(result, stapcov.estimate_cube(PLAIN, channels="0:2", pulses="0:4"))
        assert (result.config["channels"], result.config["cube"]) == ("0:2", str(PLAIN))
        with pytest.raises(stapcov.StapcovError, match="opened with channels= already"):
            stapcov.detect(cube, channels=1)
        with pytest.raises(stapcov.StapcovError, match="is an input"):
            result.save(PLAIN, force=True)
        assert cube.snapshots(0).shape == (16, 1)


def test_labelled_and_masked_arrays_and_a_waveform():
    labelled = xarray.DataArray(CUBE.T, dims=["range", "pulse", "channel"], attrs={"channel_spacing": 0.7})
    cube = stapcov.open_cube(labelled)
    assert np.array_equal(cube.snapshots(), CUBE.reshape(24, 80)) and cube.channel_spacing == 0.7
    masked = np.ma.masked_array(CUBE, np.broadcast_to(np.arange(80) == 7, CUBE.shape))
    assert np.isnan(stapcov.open_cube(masked).snapshots()).any(axis=0).nonzero()[0].tolist() == [7]
    assert np.allclose(stapcov.open_cube(CUBE, convolve=[0, 2]).snapshots()[:, 1:], 2 * CUBE.reshape(24, 80))


def test_a_matrix_as_the_truth():
    options = dict(K=12, trials=3, estimator="auto")
    with stapcov.open_cube(SAMPLE) as cube:
        expected, truth = stapcov.sweep(cube, **options)["scnr"], cube.true_covariance()
        for how in (dict(channels=4), dict(pulses=16), dict(channels=range(4)), dict(cube=cube)):
            result = stapcov.sweep(truth=truth, **how, **options)
            assert np.array_equal(result["scnr"], expected) and not result.warnings
    assert "channels=" in stapcov.sweep(truth=clutter(2, 4), **options).warnings[0]


def test_xarray_gets_the_axes():
    data = stapcov.detect(CUBE, K=20, range_bin=[5, 9]).to_xarray()
    assert data.statistic.sel(range_bin=9, doppler=0.25, azimuth=18).shape == () and "details_mu" in data


def test_several_cubes_and_a_bar(capsys):
    results = stapcov.estimate_cube([CUBE, 2 * CUBE], progress=True)
    small, large = (row["noise_power"] for row in results.table())
    assert large == pytest.approx(4 * small) and "1/1" in capsys.readouterr().err


def test_a_script_needs_no_main_guard_for_a_pool(cli):
    Path("script.py").write_text(
        f"import stapcov\nprint('once')\nstapcov.estimate_cube({str(PLAIN)!r}, range_bin='all', workers=2).save('a')"
    )
    assert subprocess.run([sys.executable, "script.py"], capture_output=True, text=True).stdout == "once\n"
    assert_same_results(stapcov.read_result("a.h5"), stapcov.estimate_cube(PLAIN, range_bin="all"))


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        ("detect", dict(K=0), "K= must be a whole number"),
        ("detect", dict(K=2.5), "K= must be a whole number"),
        ("detect", dict(K=500), "K=500 is more than the 75 .* Lower K= or guard="),
        ("detect", dict(doppler=[2]), "doppler=2 is out of range"),
        ("detect", dict(channels=[True, False]), "channels='True,False' is not understood"),
        ("detect", dict(estimator=["auto"]), "estimator= must be a name or a function"),
        ("detect", dict(resume=True), "resume=True needs output="),
        ("detect", dict(cube=CUBE[0]), "axes="),
        ("detect", dict(cube=3), "cube must be a file name or a Cube or an array"),
        ("detect", dict(cube=None), "no cube"),
        ("estimate_cube", dict(estimator="sample", K=5), "at least 24"),
        ("sweep", dict(truth=np.eye(5)), "truth= is 5 x 5"),
        ("sweep", dict(cube=None, scene={"pulsses": 3}), "Did you mean 'pulses'"),
    ],
)
def test_bad_calls_are_worded_for_python(function, options, message):
    with pytest.raises(stapcov.StapcovError, match=message) as error:
        getattr(stapcov, function)(**{"cube": CUBE} | options)
    assert "--" not in str(error.value)


def test_an_unknown_keyword_and_a_result_too_large():
    with pytest.raises(TypeError, match=r"detect\(\) got an unexpected keyword argument 'k'"):
        stapcov.detect(CUBE, k=3)
    with pytest.raises(stapcov.StapcovError, match="output="):
        stapcov.estimate_cube(np.broadcast_to(np.complex64(1), (16, 128, 40_000)), range_bin="all", K=8)


@pytest.mark.parametrize("given", ["c.npy", Path("c.npy"), stapcov.open_cube(noise(0, 2, 4, 9))])
def test_estimate_points_a_file_to_estimate_cube(given):
    with pytest.raises(stapcov.StapcovError, match="estimate_cube"):
        stapcov.estimate(given)


def test_a_cube_is_an_array_has_its_movers_and_saves_as_it_is_read(tmp_path):
    stapcov.simulate("demo", output=tmp_path / "demo.h5")
    cube = stapcov.open_cube(tmp_path / "demo.h5", channels=[0, 2, 3], conjugate=True)
    with h5py.File(cube.path) as file:
        assert np.array_equal(cube, file["cube"][[0, 2, 3]].conj()) and np.asarray(cube, "c8").dtype == "c8"
    assert cube.truth["range_bin"].tolist() == [120, 450] and cube.truth[0].doppler == -0.3
    again = stapcov.open_cube(path := cube.save(tmp_path / "a.h5"))
    assert np.array_equal(again, cube) and np.array_equal(again.true_covariance(), cube.true_covariance())
    rows = stapcov.targets(again)
    assert rows["velocity_mps"] == pytest.approx(stapcov.targets(cube)["velocity_mps"])
    assert stapcov.score(rows, truth=again.truth)["outcome"].tolist()[:2] == ["found", "found"]
    with pytest.raises(stapcov.StapcovError, match="is an input"):
        again.save(path, force=True)
    assert len(stapcov.open_cube(stapcov.open_cube(noise(0, 2, 4, 9)).save(tmp_path / "b.h5")).truth) == 0


def test_a_cube_with_an_unusable_noise_power_still_saves_its_covariance(tmp_path):
    np.savez(tmp_path / "a.npz", cube=noise(0, 2, 4, 9), true_covariance=np.eye(8), noise_power=-30.0)
    saved = stapcov.open_cube(tmp_path / "a.npz").save(tmp_path / "b.h5")
    assert np.array_equal(stapcov.open_cube(saved).true_covariance(), np.eye(8))
