"""Returns through a real pulse."""

import h5py
import numpy as np
import pytest
from helpers import assert_close, sample_covariance

import stapcov
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.resolving import resolve_scene

CHIRP = {"shape": "chirp", "bandwidth": 2.5e6, "samples": 20}
SINC = {"shape": "sinc", "bandwidth": 2.5e6}
FLAG = "lfm:bandwidth=2500000,duration=4e-06,rate=5000000"
SMALL = {"channels": 2, "pulses": 4, "noise_power_db": 0}
NO_GROUND = {"clutter": {"power_db": -100}}


def compressed(keys, range_bins):
    cube = stapcov.simulate(SMALL | keys, range_bins=range_bins)
    samples = cube.snapshots().reshape(cube.shape)
    return stapcov.open_cube(samples, compress=FLAG if keys["pulse"] is CHIRP else None).snapshots()


def mover(range_bin):
    return {"movers": [{"range_bin": range_bin, "azimuth": 0, "speed": 5, "bearing": 0, "snr_db": 80}]}


@pytest.mark.parametrize("pulse", [CHIRP, SINC])
def test_a_mover_peaks_in_its_bin_with_its_snr(pulse):
    profile = np.sum(abs(compressed({"pulse": pulse} | NO_GROUND | mover(50), 120)) ** 2, axis=0)
    assert profile.argmax() == 50
    assert 10 * np.log10(profile.max()) == pytest.approx(80, abs=0.01)


@pytest.mark.parametrize("pulse", [CHIRP, SINC])
def test_a_mover_between_two_bins_peaks_between_them(pulse):
    profile = np.sum(abs(compressed({"pulse": pulse} | NO_GROUND | mover(50.3), 120)) ** 2, axis=0)
    before, peak, after = np.log(profile[49:52])
    assert 50 + (after - before) / (2 * (2 * peak - before - after)) == pytest.approx(50.3, abs=0.05)


def test_a_sinc_has_the_sidelobes_of_its_taper():
    for edge_db, sidelobe_db in ((0, -13.3), (-22, -42.7)):  # Harris, Proc. IEEE 66, 1978, table I.
        pulse = SINC | {"bandwidth": 5e6 / 8, "edge_db": edge_db}
        profile = np.sum(abs(compressed({"pulse": pulse} | NO_GROUND | mover(100), 200)) ** 2, axis=0)
        beyond_the_null = profile[108:] if edge_db == 0 else profile[116:]
        assert 10 * np.log10(beyond_the_null.max()) - 80 == pytest.approx(sidelobe_db, abs=0.5)


@pytest.mark.parametrize("pulse", [CHIRP, SINC])
def test_the_ideal_detector_knows_the_covariance_after_compression(pulse):
    keys = {"pulse": pulse, "clutter": {"power_db": 3}}
    known = Interference(SceneModel(resolve_scene(SMALL | keys)), 0).covariance(2000)
    assert_close(sample_covariance(compressed(keys, 12000)), known, 0.04)


def test_raw_noise_is_white_and_raw_ground_has_the_chirps_band():
    for power_db, correlation in ((-100, 0), (60, np.sinc(0.5))):
        X = stapcov.simulate(SMALL | {"pulse": CHIRP, "clutter": {"power_db": power_db}}, range_bins=4000).snapshots()
        assert abs(np.vdot(X[:, 1:], X[:, :-1]) / np.vdot(X, X)) == pytest.approx(correlation, abs=0.03)


def test_a_raw_cube_states_its_waveform_and_keeps_whole_echoes(tmp_path):
    keys = SMALL | {"pulse": CHIRP, "random_movers": {"count": 41}}
    stapcov.simulate(keys, range_bins=60, output=tmp_path / "a.h5").close()
    with h5py.File(tmp_path / "a.h5") as file:
        assert file.attrs["compress"] == FLAG and "true_covariance" not in file
        bins = file["truth/range_bin"][()]
    assert np.rint(bins).tolist() == list(range(41)) and (bins % 1).all()
    by_flag, by_dataset = (stapcov.open_cube(tmp_path / "a.h5", compress=each) for each in (FLAG, "waveform"))
    with by_flag, by_dataset:
        assert_close(by_flag.snapshots(), by_dataset.snapshots())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (mover(5.5), "needs a real pulse"),
        ({"pulse": SINC | {"bandwidth": 6e6}}, "scene.pulse.bandwidth must be"),
        ({"pulse": CHIRP | {"samples": 31}}, "does not fit 30 range bins"),
        ({"pulse": SINC, "radar": {"oversampling": 2}}, "Set scene.pulse.bandwidth"),
    ],
)
def test_a_pulse_that_cannot_be_is_refused(keys, words):
    with pytest.raises(stapcov.StapcovError, match=words):
        stapcov.simulate(SMALL | keys, range_bins=30)
