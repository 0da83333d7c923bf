"""Results as other programs see them."""

import shutil
import subprocess
from collections import defaultdict

import numpy as np
import pytest
import xarray
from helpers import DATA, PLAIN, SCENES, read
from scipy.io import loadmat

import stapcov

RUNS = [
    ["estimate --range-bin 0:24 --K 24 -e auto", PLAIN],
    ["estimate --range-bin 3 --dtype complex64 --shard 0/2", PLAIN],
    ["detect --range-bin 0:21 --K 21 --save-weights", PLAIN],
    ["sweep --K 8,9 --trials 2 -e auto -e spiked", PLAIN],
    ["targets --false-alarms 9", PLAIN],
    ["bound --p 20 --spikes 2 --K 8,9 --c-db 8,9 --trials 2"],
    ["simulate --range-bins 460 --scene", SCENES / "demo.yaml"],
]


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run[0])
@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_xarray_opens_every_dataset_with_its_own_axes(run, engine, cli):
    cli(*run, "-o a.h5")
    result = stapcov.read_result("a.h5")
    options = {"auto_complex": True} if engine == "netcdf4" else {}
    by_group = defaultdict(dict)
    for name in result:
        group, _, last = name.rpartition("/")
        by_group[group][last] = name
    for group, names in by_group.items():
        with xarray.open_dataset("a.h5", group=group or None, engine=engine, **options) as data:
            for last, name in names.items():
                assert data[last].dims == result.dims[name]
                np.testing.assert_array_equal(data[last].values.astype(result[name].dtype), result[name])
    with xarray.open_dataset("a.h5", engine=engine) as plain:
        assert set(plain.variables) == {name for name in result if "/" not in name}


@pytest.mark.parametrize("run", RUNS, ids=lambda run: run[0])
def test_export_keeps_names_axes_and_values(run, cli):
    cli(*run, "-o a.h5")
    cli("export a.h5"), cli("export a.h5")
    exported, result = loadmat("a.mat"), stapcov.read_result("a.h5")
    for name, values in result.items():
        group, _, last = name.rpartition("/")
        found = exported[group][last].item() if group else exported[name]
        found = (
            np.array([[cell.item() for cell in row] for row in found]).reshape(found.shape)
            if found.dtype == object
            else found
        )
        np.testing.assert_array_equal(found, values[:, None] if values.ndim == 1 else values)
    assert exported["attrs"]["format"].item() == f"stapcov-{result.command}"


def test_export_picks_rows_and_guards_other_files(cli):
    cli("estimate --range-bin 10:30 -o a.h5", PLAIN)
    cli("export a.h5 --range-bin 12,20:22")
    assert np.array_equal(loadmat("a.mat")["covariance"], stapcov.read_result("a.h5")["covariance"][[2, 10, 11]])
    assert "Choose from 10 to 29" in cli("export a.h5 --range-bin 3", status=1).err
    shutil.copy(DATA / "same" / "rfview_v7.mat", "mine.mat")
    assert "--force" in cli("export a.h5 -o mine.mat", status=1).err
    cli("export --range-bin 0:5 -o cube.mat", DATA / "format_1" / "simulate.h5")
    assert np.array_equal(read("cube.mat"), read(DATA / "format_1" / "simulate.h5")[..., :5])


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_octave_loads_complex_values_on_the_documented_axes(cli):
    cli("estimate --range-bin 10:13 -o a.h5", PLAIN)
    cli("export a.h5")
    script = "r = load('a.mat'); z = r.covariance(3, 1, 2); printf('%.17g ', real(z), imag(z), r.details.mu(2))"
    printed = subprocess.run(["octave", "-qf", "--eval", script], capture_output=True, text=True).stdout.split()
    z, mu = stapcov.read_result("a.h5")["covariance"][2, 0, 1], stapcov.read_result("a.h5")["details/mu"][1]
    assert list(map(float, printed)) == [z.real, z.imag, mu]
