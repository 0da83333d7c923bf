import errno
import os
import tracemalloc

import h5py
import numpy as np
import pytest
from helpers import DATA, PLAIN, noise, plain_cube, read, write_cube
from matfiles import matlab_v73, put
from scipy.io import loadmat, savemat

import stapcov
from stapcov.detection.training import training_bins
from stapcov.sliding import reader as reading
from stapcov.sliding.reader import SlidingReader

CUBE = plain_cube()
FORMS = sorted((DATA / "same").iterdir())


@pytest.mark.parametrize("path", FORMS, ids=lambda path: path.name)
def test_every_storage_form_gives_one_cube_and_one_estimate(path, cli):
    assert len(FORMS) == 16
    with stapcov.open_cube(path, channels="2,0", pulses="1:8:3") as cube:
        assert np.array_equal(cube.snapshots([70, 3, 4]), CUBE[[2, 0], 1::3][..., [70, 3, 4]].reshape(6, 3))
        assert not cube.warnings
    cli("estimate -o out.h5", path)
    expected = stapcov.estimate(CUBE.reshape(24, 80)[:, np.r_[14:38, 43:67]], channels=3).covariance
    np.testing.assert_allclose(stapcov.read_result("out.h5")["covariance"][0], expected, rtol=1e-12)
    assert "3 channels x 8 pulses x 80 range bins" in cli("inspect", path).out


REFUSED = {
    "all_zero.h5": "all zero",
    "download_page.mat": "web page",
    "empty.h5": "empty",
    "lfs_pointer.h5": "git lfs pull",
    "nan_in_training.h5": "NaN or Inf in the training bins: range bin",
    "no_cube.h5": "no cube found",
    "no_range_bins.h5": "no range bins",
    "truncated.h5": "truncated",
    "two_cubes.h5": "cpi_a (3 x 8 x 80), cpi_b (3 x 8 x 80). Choose one with --dataset",
}


@pytest.mark.parametrize("name", REFUSED)
def test_bad_files_are_refused_with_their_cause(name, cli):
    message = cli("estimate --bad-bins refuse", DATA / "refuse" / name, status=1).err
    assert REFUSED[name] in message and message.count(name) == 1
    assert not os.listdir()


@pytest.mark.parametrize("path", FORMS, ids=lambda path: path.name)
def test_a_file_cut_short_is_refused(path, tmp_path):
    content = path.read_bytes()
    for length in (30, 300, len(content) // 2):
        (tmp_path / "cut").write_bytes(content[:length])
        with pytest.raises(stapcov.StapcovError, match=r"truncated|damaged|cannot be opened"):
            read(tmp_path / "cut")


def test_cells_and_strange_members_of_matlab_v73(tmp_path):
    with matlab_v73(tmp_path / "a.mat") as file:
        rows = CUBE.transpose(1, 0, 2).reshape(24, 80)
        cells = [put(file.require_group("#refs#"), name, factor * rows).ref for name, factor in (("a", 1), ("b", 2))]
        file.create_dataset("Hc_Cell", data=[cells], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_("cell")
        put(file, "M", 3.0), put(file, "N", 8.0)
        handle = file.create_group("f")
        handle.attrs["MATLAB_class"] = np.bytes_("function_handle")
        put(handle, "captured", CUBE)
        file["loop"], file["gone"] = file["/"], h5py.SoftLink("/nowhere")
    assert np.array_equal(read(tmp_path / "a.mat"), CUBE)
    assert np.array_equal(read(tmp_path / "a.mat", cpi=1), 2 * CUBE)
    assert np.array_equal(read(tmp_path / "a.mat", dataset="Hc_Cell/1"), 2 * CUBE)
    with pytest.raises(stapcov.StapcovError, match="CPIs 0 to 1"):
        read(tmp_path / "a.mat", cpi=2)


def test_mountaintop_cpis_count_from_zero_in_numeric_order(tmp_path):
    columns = CUBE.reshape(3, -1).T
    savemat(tmp_path / "a.mat", {"cpi10": 10 * columns, "cpi2": 2 * columns, "npulses": 8}, format="4")
    assert np.array_equal(read(tmp_path / "a.mat"), 2 * CUBE)
    assert np.array_equal(read(tmp_path / "a.mat", cpi=1), 10 * CUBE)
    assert np.array_equal(read(tmp_path / "a.mat", dataset="cpi10"), 10 * CUBE)


def test_text_that_scipy_cannot_read_is_passed_over(tmp_path):
    savemat(tmp_path / "a.mat", {"note": "abcdefgh", "x": CUBE})
    # MATLAB counts a character beyond 16 bits as two, and SciPy as one.
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(b"efgh", "\U0001f4e1".encode()))
    with pytest.raises(TypeError):
        loadmat(tmp_path / "a.mat")
    assert np.array_equal(read(tmp_path / "a.mat"), CUBE)


def test_rfview_members_can_be_named(tmp_path):
    savemat(tmp_path / "a.mat", {"SIM": {"xc_clut": CUBE, "hc": CUBE[..., :9]}})
    assert np.array_equal(read(tmp_path / "a.mat", dataset="SIM.hc"), CUBE[..., :9])
    with stapcov.open_cube(tmp_path / "a.mat", dataset="SIM") as cube:
        assert "add_noise=" in cube.warnings[0]
    with stapcov.open_cube(tmp_path / "a.mat", add_noise=1) as cube:
        assert not cube.warnings


def test_axes_are_those_that_the_author_sees(tmp_path):
    with matlab_v73(tmp_path / "a.mat") as file:
        put(file, "x", CUBE.transpose(2, 0, 1))
    np.save(tmp_path / "a.npy", np.asfortranarray(CUBE.transpose(2, 0, 1)))
    for path in (tmp_path / "a.mat", tmp_path / "a.npy"):
        with stapcov.open_cube(path) as cube:
            assert "more channels than range bins" in cube.warnings[0]
            assert 'axes="range,channel,pulse"' in cube.warnings[0]
        assert np.array_equal(read(path, axes="range,channel,pulse"), CUBE)


@pytest.mark.parametrize(
    ("stored", "options", "expected"),
    [
        (CUBE[0], {"axes": "pulse,range"}, CUBE[:1]),
        (np.array([0 * CUBE, CUBE]), {"axes": "cpi,channel,pulse,range", "cpi": 1}, CUBE),
        (np.array([CUBE.real.T, CUBE.imag.T]), {"axes": "iq,range,pulse,channel"}, CUBE),
        (np.rec.fromarrays([CUBE.imag, CUBE.real], names="IM,Re"), {}, CUBE),
        (np.rec.fromarrays([CUBE.imag, CUBE.real], names="q,i"), {}, CUBE),
        (np.rec.fromarrays([CUBE.imag, CUBE.real], names="i,r"), {}, CUBE),
    ],
)
def test_other_shapes_and_compounds(stored, options, expected, tmp_path):
    assert np.array_equal(read(write_cube(tmp_path / "a.h5", stored), **options), expected)


def test_two_links_to_one_array_are_one_cube_and_labels_may_be_an_attribute(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/x"] = CUBE.T
        file["run/x"].attrs["axes"] = "fast time, slow time, element"
        file["run"].attrs["channel_spacing"] = 0.7
        file["latest"] = h5py.SoftLink("/run")
    with stapcov.open_cube(tmp_path / "a.h5") as cube:
        assert np.array_equal(cube.snapshots(), CUBE.reshape(24, 80)) and cube.channel_spacing == 0.7


def test_netcdf_packing_and_fill_values(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        for name, part in (("I", CUBE.real), ("Q", CUBE.imag)):
            file[name] = part.astype("i2")
            file[name].attrs.update(scale_factor=0.5, _FillValue=-32768)
        file["Q"][1, 2, 3] = -32768
    found = read(tmp_path / "a.nc")
    assert np.argwhere(np.isnan(found)).tolist() == [[1, 2, 3]]
    assert np.array_equal(found[0], CUBE[0] / 2)


def test_a_real_array_is_not_taken_for_a_cube(tmp_path):
    with pytest.raises(stapcov.StapcovError, match="complex I/Q"):
        read(write_cube(tmp_path / "a.h5", np.abs(CUBE)), dataset="cube")


@pytest.mark.parametrize("kind", ["h5", "npy"])
def test_only_what_is_needed_is_read(kind, tmp_path):
    path, shape = tmp_path / f"large.{kind}", (16, 16, 100_000)  # 400 MB, of which none is on the disk.
    if kind == "npy":
        np.lib.format.open_memmap(path, "w+", complex, shape)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("cube", shape, complex, chunks=(1, 16, 100))
    tracemalloc.start()
    with stapcov.open_cube(path, channels=[0, 15]) as cube:
        assert cube.snapshots([5, 6, 99_000]).shape == (32, 3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6


def test_a_missing_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        options = {"chunks": CUBE.shape, "compression": 32015, "allow_unknown_filter": True}
        file.create_dataset("cube", CUBE.shape, complex, **options).id.write_direct_chunk((0, 0, 0), b"packed")
    if h5py.h5z.filter_avail(32015):
        pytest.skip("this HDF5 has Zstandard")
    with pytest.raises(stapcov.StapcovError, match=r"Zstandard \(number 32015\).*hdf5plugin"):
        read(tmp_path / "a.h5")


@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
@pytest.mark.parametrize("forced", [False, True])
def test_files_open_where_locks_fail(number, forced, monkeypatch):
    real = h5py.File.__init__

    def without_locks(self, name, *arguments, **options):
        if isinstance(name, os.PathLike) and (forced or options.get("locking") is not False):
            raise OSError(number, f"Unable to synchronously open file (unable to lock file, errno = {number})")
        real(self, name, *arguments, **options)

    monkeypatch.setattr(h5py.File, "__init__", without_locks)
    assert np.array_equal(read(PLAIN), CUBE)


@pytest.mark.parametrize(
    ("under_test", "K", "expected"),
    [(10, 5, [6, 7, 13, 14, 15]), (3, 6, [0, 6, 7, 8, 9, 10]), (19, 3, [14, 15, 16]), (16, 4, [11, 12, 13, 19])],
)
def test_training_bins(under_test, K, expected):
    assert training_bins(20, under_test, under_test, 2, K).tolist() == expected


def test_a_sliding_window_reads_each_bin_once(tmp_path, monkeypatch):
    stored, asked = noise(0, 16, 64, 1500), []
    with stapcov.open_cube(write_cube(tmp_path / "a.h5", stored)) as cube:
        monkeypatch.setattr(reading, "clean_snapshots", lambda _, bins: asked.extend(bins) or cube.snapshots(bins))
        reader = SlidingReader(cube, 1499)
        for under_test in range(0, 1500, 3):
            bins = training_bins(1500, under_test, under_test, 2, 40)
            assert np.array_equal(reader.read(bins), stored.reshape(1024, -1)[:, bins])
    assert sorted(asked) == list(range(1500))
