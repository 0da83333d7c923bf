import h5py
import numpy as np
import pytest
from helpers import assert_close, noise, write_cube

import stapcov

CUBE, WAVEFORM = noise(0, 2, 3, 700), noise(1, 37)
ROWS = CUBE.reshape(6, -1)


@pytest.fixture
def path(tmp_path):
    with h5py.File(write_cube(tmp_path / "a.h5", CUBE), "r+") as file:
        file["chirp"] = WAVEFORM[:, None]
    return tmp_path / "a.h5"


def read(path, bins=None, **options):
    with stapcov.open_cube(path, **options) as cube:
        return cube.snapshots(bins)


def test_compression_is_the_unit_energy_matched_filter(path, tmp_path):
    expected = np.array([np.correlate(row, WAVEFORM, "valid") for row in ROWS]) / np.linalg.norm(WAVEFORM)
    assert_close(read(path, compress="chirp"), expected)
    np.save(tmp_path / "w.npy", WAVEFORM)
    assert_close(read(path, compress=str(tmp_path / "w.npy")), expected)


def test_convolution(path):
    assert_close(read(path, convolve=f"{path}:chirp"), np.array([np.convolve(row, WAVEFORM) for row in ROWS]))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_echo_compresses_to_the_bin_where_it_starts(sign, tmp_path):
    time, cube = np.arange(100) * 1e-6 - 5e-5, np.zeros((1, 1, 400), complex)
    cube[0, 0, 147:247] = np.exp(1j * np.pi * sign * 5e9 * time**2)
    profile = np.abs(
        read(write_cube(tmp_path / "a.h5", cube), compress=f"lfm:bandwidth={sign * 5e5},duration=1e-4,rate=1e6")
    )
    assert profile.shape == (1, 301) and profile.argmax() == 147 and profile.max() > 8.9


def test_samples_are_the_same_whichever_are_read(path):
    options = {"convolve": "chirp", "add_noise": 2.0, "seed": 5, "compress": "chirp"}
    whole = read(path, **options)
    assert whole.shape == (6, 700)
    assert np.array_equal(read(path, "250:530:7", channels=[1], pulses=[1], **options), whole[4:5, 250:530:7])


def test_added_noise_is_white_with_the_power_asked_for(path):
    added = read(path, add_noise=4.0) - ROWS
    assert_close(added @ added.conj().T / 700, 4 * np.eye(6), 0.15)
    assert abs(np.vdot(added[:, :256], added[:, 256:512])) / (6 * 256) < 0.4
    assert not np.allclose(read(path, add_noise=4.0, seed=1) - ROWS, added)


def test_a_nan_spoils_only_the_bins_that_it_reaches(path):
    with h5py.File(path, "r+") as file:
        file["cube"][0, 0, 100] = np.nan
    assert np.argwhere(np.isnan(read(path, compress="chirp"))).tolist() == [[0, r] for r in range(64, 101)]


@pytest.mark.parametrize(
    ("compress", "message"),
    [
        ("lfm:bandwidth=5e5", "three values"),
        ("lfm:bandwidth=5e6,duration=1e-4,rate=1e6", "cannot be sampled"),
        ("lfm:bandwidth=5e5,duration=100,rate=1e6", "more than the 700"),
        ("chrp", "Did you mean 'chirp'"),
        ("cube", "not a waveform"),
    ],
)
def test_bad_waveforms(path, compress, message):
    with pytest.raises(stapcov.StapcovError, match=message):
        read(path, compress=compress)


def test_each_cpi_gets_noise_of_its_own_and_the_first_that_of_a_lone_cube():
    blank = np.zeros((3, 2, 4, 300), complex)
    drawn = [read(blank, axes="cpi,channel,pulse,range", cpi=cpi, add_noise=1) for cpi in range(3)]
    assert np.array_equal(drawn[0], read(blank[0], add_noise=1))
    assert np.abs(np.corrcoef(np.reshape(drawn, (3, -1))) - np.eye(3)).max() < 4 / np.sqrt(2400)


def test_searches_compress_with_the_chirp_that_a_file_states(tmp_path):
    spec, cube = "lfm:bandwidth=0.8MHz,duration=20us,rate=1MHz", noise(0, 2, 8, 120)
    cube[..., 50:70] += np.exp(2j * np.pi * 0.3 * np.arange(8))[:, None] * np.exp(
        0.04j * np.pi * (np.arange(20) - 9.5) ** 2
    )
    path = write_cube(tmp_path / "a.h5", cube, compress=spec)
    expected = stapcov.targets(cube, compress=spec).table()[0]
    saved = stapcov.open_cube(path).save(tmp_path / "raw.h5")
    compressed = stapcov.open_cube(path, compress=spec).save(tmp_path / "compressed.h5")
    for result in (*map(stapcov.targets, (path, saved, compressed)), stapcov.targets(path, compress=spec)):
        row = result.table()[0]
        assert row["range_bin"] == 50 and not result.warnings
        assert (row["snr_db"], row["range_m"]) == pytest.approx((expected["snr_db"], expected["range_m"]))
    assert np.array_equal(stapcov.estimate_cube(path)["covariance"], stapcov.estimate_cube(cube)["covariance"])
    assert len(stapcov.targets(write_cube(path, cube, compress="gzip"))["bin"]) == 120
