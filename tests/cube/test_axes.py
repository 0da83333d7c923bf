"""Arrangements of one cube: joined axes, MIMO, captures, labels and several CPIs."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import assert_close, noise, read, write_cube
from scipy.io import savemat

import stapcov

CUBE = (100 * noise(0, 6, 8, 5000)).round()
SHORT = CUBE[..., :80]
PAIRS = np.stack([CUBE.real, CUBE.imag], axis=-1)
MIMO = CUBE.reshape(2, 3, 8, -1)


def labelled(path, stored, labels, **options):
    with h5py.File(path, "w") as file:
        for axis, label in zip(file.create_dataset("x", data=stored, **options).dims, labels.split(), strict=True):
            axis.label = label
    return path


@pytest.mark.parametrize(
    ("stored", "axes"),
    [
        (CUBE.reshape(48, -1), "channel=6+pulse,range"),
        (CUBE.transpose(2, 1, 0).reshape(-1, 48), "range, pulse + channel = 6"),
        (CUBE.reshape(6, -1).T, "pulse=8+range,channel"),
        (PAIRS.reshape(6, 8, -1), "channel,pulse,range+iq"),
        (MIMO.transpose(2, 1, 0, 3), "pulse,rx,tx,range"),
        (MIMO.transpose(2, 0, 1, 3).reshape(16, 3, -1), "chirp+tx=2,rx,samples"),
        (CUBE[:, None, :, :, None], None),
        (CUBE.T[None], "range,pulse,channel=6"),
    ],
)
@pytest.mark.parametrize("compression", [None, "gzip"])
def test_arrangements(stored, axes, compression, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=stored, compression=compression)
    with stapcov.open_cube(tmp_path / "a.h5", axes=axes, channels=[4, 1, 2], pulses="1::3") as cube:
        assert np.array_equal(cube.snapshots([4999, 7, 9]), CUBE[[4, 1, 2], 1::3][..., [4999, 7, 9]].reshape(9, 3))
        assert not cube.warnings


@pytest.mark.parametrize(
    ("stored", "labels", "expected"),
    [
        (np.moveaxis(PAIRS, -1, 0), "iq channel pulse range", CUBE),
        (MIMO.T, "range_bin pulse_index rx tx", CUBE),
        (np.array([CUBE[0], CUBE[1]]), "frame pulse range", CUBE[:1]),
        (CUBE.T[None], "time fast_time pulses_per_cpi element", CUBE),
        (CUBE.reshape(48, -1), "channel=6+pulse range", CUBE),
    ],
)
def test_labels(stored, labels, expected, tmp_path):
    assert np.array_equal(read(labelled(tmp_path / "a.h5", stored, labels)), expected)


@pytest.mark.parametrize(
    "axes",
    [
        "pulse_channel,range",
        "pulsechannel,range",
        "pulse+channel,range",
        "channel4,range",
        "channel=5+pulse,range",
        "channel=6,range",
        "channel=0+pulse,range",
        "pulse*channel,range",
    ],
)
def test_no_size_and_no_join_is_passed_over(axes):
    with pytest.raises(stapcov.StapcovError, match="axes="):
        stapcov.open_cube(CUBE.reshape(48, -1), axes=axes)


def test_a_column_major_writers_attribute_is_doubted(tmp_path):
    with h5py.File(write_cube(tmp_path / "a.h5", SHORT.T), "r+") as file:
        file["cube"].attrs["axes"] = "channel,pulse,range"
    assert 'axes="range,pulse,channel"' in stapcov.open_cube(tmp_path / "a.h5").warnings[0]


def test_a_raw_capture(tmp_path):
    (tmp_path / "a").write_bytes(bytes(10) + PAIRS.transpose(1, 0, 2, 3).astype(">i2").tobytes())
    assert np.array_equal(read(tmp_path / "a", raw=">i2:offset=10", axes="pulse=8,channel=6,range,iq"), CUBE)
    for raw, axes, message in [
        (">i2", "pulse=8,channel=6,range,iq", "do not fit"),
        (">i2", "pulse,channel=6,range,iq", "all sizes but one"),
        (">i2", "pulse=8,channel=6,range", "iq"),
        ("int", "pulse=8,channel=6,range,iq", "int16"),
        (None, None, "raw="),
    ]:
        with pytest.raises(stapcov.StapcovError, match=message):
            read(tmp_path / "a", raw=raw, axes=axes)


def test_several_cpis(cli):
    matrices = {"cpi1": SHORT.reshape(6, -1).T, "cpi2": SHORT[:, :4].reshape(6, -1).T}
    savemat("a.mat", matrices | {"npulses": [[8], [4]], "fxmit": [[4e8], [5e8]]}, format="4")
    assert "CPI 0 of the 2" in cli("estimate a.mat").err
    outcome = cli("estimate a.mat --cpi 1")
    assert "result of CPI 0, and is being replaced" in outcome.err and "Note" not in outcome.err
    assert [(row["cpi"], row["p"]) for row in cli("estimate a.mat --cpi all -o out").rows] == [("0", "48"), ("1", "24")]
    assert_close(*(stapcov.read_result(name)["covariance"] for name in ("out/a.cpi-1.estimate.h5", "a.estimate.h5")))
    stapcov.estimate_cube("a.mat", cpi=slice(0, 2)).save("saved")
    assert sorted(os.listdir("saved")) == sorted(os.listdir("out"))
    cli("sweep a.mat --cpi 1: --metric residual --K 8 --trials 1")
    assert Path("a.cpi-1.sweep.h5").exists() and "out of range" in cli("detect a.mat --cpi 0:3", status=1).err


@pytest.mark.parametrize("chunks", [(1, 1, 5000), (6, 8, 5000), (2, 3, 700)])
@pytest.mark.parametrize("spill", [False, True])
def test_a_pass_decompresses_each_chunk_about_once(chunks, spill, tmp_path, monkeypatch):
    path, touched, real = (
        labelled(tmp_path / "a.h5", CUBE, "channel pulse range", chunks=chunks, compression="gzip"),
        [],
        h5py.Dataset.__getitem__,
    )

    def counting(dataset, key):
        touched.append(
            np.prod([-(-part.stop // size) - part.start // size for part, size in zip(key, chunks, strict=True)])
        )
        return real(dataset, key)

    monkeypatch.setattr("stapcov.cube.samples._LEAST_SLAB_BYTES", 1000)
    monkeypatch.setattr("stapcov.cube.samples._MOST_SLAB_BYTES", 0 if spill else 1 << 28)
    with stapcov.open_cube(path, channels="0::2") as cube:
        monkeypatch.setattr(h5py.Dataset, "__getitem__", counting)
        found = np.hstack([cube.snapshots(range(start, start + 100)) for start in range(0, 5000, 100)])
    assert np.array_equal(found, CUBE[::2].reshape(24, -1))
    assert sum(touched) <= np.ceil(np.divide(CUBE.shape, chunks)).prod()


@pytest.mark.parametrize(
    ("shape", "axes"),
    [
        ((2, 4, 16, 200), "cpi,channel,pulse,range"),
        ((200, 4, 16, 7), "range,channel,pulse,cpi"),
        ((9, 16, 4, 200), "cpi,pulse,channel,range"),
        ((3, 16, 2, 2, 200), "cpi,pulse,tx,rx,range"),
    ],
)
def test_the_hint_for_further_axes_fits_the_array(shape, axes, cli):
    np.save("a.npy", np.ones(shape, np.complex64))
    for flags in ("", "--dataset array"):
        message = cli("estimate a.npy", flags, status=1).err
        assert f"--axes {axes}" in message and "p x K" not in message
    assert stapcov.open_cube(np.load("a.npy"), axes=axes).shape == (4, 16, 200)


def test_a_real_array_is_told_that_it_lacks_q(cli):
    np.save("a.npy", np.ones((4, 16, 200)))
    assert "needs both I and Q" in cli("estimate a.npy", status=1).err
