"""Ordinary files in the less common containers and number types."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import struct
import subprocess
import sys
import zipfile

import h5py
import numpy as np
import pytest
from helpers import PLAIN, plain_cube, read, write_cube
from scipy.io import savemat

import stapcov

CUBE = plain_cube()
SMALL = CUBE.real % 64 + 1j * (CUBE.imag % 64)  # Exact in half precision.


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
@pytest.mark.parametrize("name", ["plain.h5", "numpy.npy", "rfview_v7.mat", "cube_v73.mat"])
def test_compressed_files(packer, name, tmp_path):
    packed = packer.compress(PLAIN.with_name(name).read_bytes())
    (tmp_path / "a").write_bytes(packed)
    assert np.array_equal(read(tmp_path / "a"), CUBE)
    (tmp_path / "a").write_bytes(packed[:-20])
    with pytest.raises(stapcov.StapcovError, match="truncated"):
        read(tmp_path / "a")


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(save, tmp_path):
    save(tmp_path / "a.npz", echo=np.asfortranarray(CUBE), channel_spacing=0.7, notes=np.array([{}]))
    assert np.array_equal(read(tmp_path / "a.npz"), CUBE)
    assert stapcov.open_cube(tmp_path / "a.npz").channel_spacing == 0.7


def test_what_unpacks_past_the_disk_is_refused_by_name(tmp_path, monkeypatch):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<c8", "fortran_order": False, "shape": (2, 4, 10**14)})
    (tmp_path / "a.gz").write_bytes(gzip.compress(header.getvalue()))
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    (tmp_path / "zeros.gz").write_bytes(gzip.compress(bytes(16 << 20)) * 1000)
    (tmp_path / "b.gz").write_bytes(gzip.compress(PLAIN.read_bytes()))
    for name, free in (("a.gz", 10**9), ("a.npz", 10**9), ("zeros.gz", 10**9), ("b.gz", 9000)):
        monkeypatch.setattr(shutil, "disk_usage", lambda path, free=free: type("Usage", (), {"free": free}))
        with pytest.raises(stapcov.StapcovError, match=f"{name}: .*unpacks to about .* TMPDIR"):
            stapcov.open_cube(tmp_path / name).snapshots(0)


@pytest.mark.parametrize(
    "names",
    [
        ("I_data", "Q_data"),
        ("dataI", "dataQ"),
        ("Idata", "Qdata"),
        ("real", "imaginary"),
        ("re/x", "im/x"),
        ("rx_real_part", "rx_imag_part"),
    ],
)
def test_pairs_of_arrays(names, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file[names[0]], file[names[1]] = CUBE.real, CUBE.imag
    assert np.array_equal(read(tmp_path / "a.h5"), CUBE)


@pytest.mark.parametrize("names", ["r,i", "real,imaginary", "In_Phase,Quadrature"])
def test_compounds_in_half_precision(names, tmp_path):
    stored = np.rec.fromarrays(np.array([SMALL.real, SMALL.imag], "f2"), names=names)
    assert np.array_equal(read(write_cube(tmp_path / "a.h5", stored), pulses="2:5"), SMALL[:, 2:5])


def odd_dataset(file, name, kind, shape):
    return h5py.h5d.create(file.id, name.encode(), kind, h5py.h5s.create_simple(shape))


def integer_of(size):
    kind = h5py.h5t.STD_I32LE.copy()
    kind.set_size(size)
    kind.set_precision(8 * size)
    return kind


def test_array_types_and_members_that_numpy_has_no_type_for(tmp_path):
    pairs = np.stack([SMALL.real, SMALL.imag], axis=-1)
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=4 << 20) as file:
        file.create_dataset("cube", CUBE.shape, ("i2", (2,)))[...] = pairs
        for name, kind in (("time", h5py.h5t.UNIX_D32LE), ("serial", integer_of(16)), ("adc", integer_of(3))):
            odd_dataset(file, name, kind, (3,))
    assert np.array_equal(read(tmp_path / "a.h5"), SMALL)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        odd_dataset(file, "cube", integer_of(3), pairs.shape).write(h5py.h5s.ALL, h5py.h5s.ALL, -pairs)
    assert np.array_equal(read(tmp_path / "b.h5"), -SMALL)


def test_a_file_whose_swmr_writer_died(tmp_path):
    script = (
        f"import h5py, os; f = h5py.File({str(tmp_path / 'a.h5')!r}, 'w', libver='latest')\n"
        f"f.create_dataset('cube', data=h5py.File({str(PLAIN)!r})['cube'][()], maxshape=(3, 8, None))\n"
        "f.swmr_mode = True; f.flush(); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert np.array_equal(read(tmp_path / "a.h5"), CUBE)


def test_doubles_that_a_mat_file_stores_as_int32_keep_their_digits(tmp_path):
    values = (2**30 + np.arange(24).reshape(2, 3, 4)).astype("<i4")

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    body = element(6, struct.pack("<II", 0x806, 0)) + element(5, struct.pack("<3i", 2, 3, 4)) + element(1, b"x")
    body += element(5, values.tobytes("F")) + element(5, (-values).tobytes("F"))
    (tmp_path / "a.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + element(14, body))
    assert np.array_equal(read(tmp_path / "a.mat"), values - 1j * values)


def test_wide_text_in_a_struct(tmp_path):
    savemat(tmp_path / "a.mat", {"run": {"note": "abcdefgh", "x": CUBE}})
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes().replace(b"efgh", "\U0001f4e1".encode()))
    assert np.array_equal(read(tmp_path / "a.mat"), CUBE) and os.listdir(tmp_path) == ["a.mat"]
