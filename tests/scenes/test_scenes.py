import os

import numpy as np
import pytest
from helpers import SAMPLE, SCENES, assert_close, sample_covariance, scene_keys
from scipy.integrate import quad

import stapcov
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.resolving import resolve_scene
from stapcov.support.yamlfile import read_yaml

TERRAINS = sorted(path.stem for path in SCENES.iterdir() if scene_keys(path.stem).get("model") == "terrain")
SMALL = {"channels": 3, "pulses": 8, "noise_power_db": 0}
# The platform moves half an element a pulse.
SLOPE_ONE = {"frequency": 299_792_458, "prf": 400, "speed": 100}


def covariance(**scene):
    return SceneModel(resolve_scene(SMALL | scene)).covariance()


def test_the_commented_default_scene_is_the_default():
    scene = resolve_scene(read_yaml(SCENES / "paper.yaml")["scene"])
    assert scene == resolve_scene()
    assert (scene.channels, scene.pulses, scene.range_bins) == (16, 64, 5670)


@pytest.mark.parametrize(
    "path", sorted(path for path in SCENES.iterdir() if path.stem not in TERRAINS), ids=lambda path: path.stem
)
def test_every_other_scene_has_the_power_of_its_covariance(path, cli):
    cli("simulate --range-bins 460 -o a.h5 --config", path)
    with stapcov.open_cube("a.h5") as cube:
        assert np.mean(np.abs(cube.snapshots()) ** 2) == pytest.approx(
            cube.true_covariance().diagonal().real.mean(), rel=0.1, abs=0
        )


@pytest.mark.parametrize("name", TERRAINS)
def test_every_terrain_simulates(name):
    keys = scene_keys(name, channels=2, pulses=8)
    cube = stapcov.simulate(keys, range_bins=min(int(keys["range_bins"]), 460), cpis=2 if "flight" in keys else None)
    assert cube.true_covariance() is None and np.isfinite(cube.snapshots()).all()


def test_the_patch_sum_is_the_clutter_integral():
    radar = SLOPE_ONE | {"crab": 20}
    R = covariance(radar=radar, array={"elements_per_channel": 2, "transmit_elements": 4}, clutter={"motion": "none"})

    def integral(channel, pulse):
        def integrand(theta):
            patterns = np.prod([abs(np.exp(1j * np.pi * np.sin(theta) * np.arange(n)).sum()) for n in (2, 4)])
            phase = channel * np.sin(theta) + pulse * 0.5 * np.sin(theta + np.radians(20))
            return (patterns * np.cos(theta)) ** 2 * np.exp(2j * np.pi * phase)

        halves = ((-np.pi / 2, np.pi / 2, 1), (np.pi / 2, 3 * np.pi / 2, 1e-3))
        return sum(gain * quad(integrand, a, b, complex_func=True, limit=200)[0] for a, b, gain in halves)

    for channel, pulse in ((0, 1), (1, 0), (2, 5)):
        assert R[channel * 8 + pulse, 0] == pytest.approx(10 * integral(channel, pulse) / integral(0, 0), abs=1e-4)


def test_brennans_rule():
    array = {"elements_per_channel": 1, "transmit_elements": 1}
    R = covariance(radar=SLOPE_ONE, array=array, clutter={"motion": "none", "power_db": 60})
    assert np.sum(np.linalg.eigvalsh(R) > 1.01) == 3 + 8 - 1


def test_clutter_motion_tapers_pulse_lags():
    still = {"radar": SLOPE_ONE | {"speed": 0}, "channels": 1}
    lag = np.arange(1, 8) / 400
    gaussian = covariance(**still, clutter={"motion": "gaussian", "velocity_spread": 5, "power_db": 0})
    assert_close(gaussian[1:, 0], np.exp(-8 * np.pi**2 * 25 * lag**2))
    # Billingsley at 10 mph and 299.8 MHz: the steady part is 17.73 dB over the rest, and 1/b is 0.1483 m/s.
    windy = covariance(**still, clutter={"wind_speed": 16.09344, "power_db": 0})
    assert_close(1 - windy[1:, 0], (1 - 1 / (1 + (4 * np.pi * lag * 0.1483) ** 2)) / (1 + 10**1.773), 2e-3)


def test_jammers_and_discretes():
    points = {
        "jammers": [{"azimuth": 20, "power_db": 30}],
        "discretes": [{"azimuth": -9, "doppler": 0.2, "power_db": 10}],
    }
    jammer = np.exp(2j * np.pi * 1.5 * np.sin(np.radians(20)) * np.arange(3))
    discrete = stapcov.steering_vectors(3, 8, [0.2], [-9], 1.5).ravel()
    expected = 1000 * np.kron(np.outer(jammer, jammer.conj()), np.eye(8)) + 10 * np.outer(discrete, discrete.conj())
    assert_close(covariance(**points) - covariance(), expected)


def test_array_errors_and_jitter_scale_channels_and_pulses():
    clean = covariance() - np.eye(24)
    for scene, axis in (
        ({"array": {"gain_error_db": 1, "phase_error": 9}}, 1),
        ({"jitter": {"gain_db": 1, "phase": 9}}, 0),
    ):
        ratio = (covariance(**scene) - np.eye(24)) / clean
        gains = (ratio[:, 0] / np.sqrt(ratio[0, 0])).reshape(3, 8)
        assert_close(ratio, np.outer(gains, gains.conj()), 1e-8)
        assert gains.std(axis=axis).max() < 1e-9 and gains.std(axis=1 - axis).min() > 0.02
    timed = covariance(jitter={"timing": 0.1})
    assert np.ptp(np.abs(np.diag(timed, 1)[:7])) > 0.1


def test_the_synthetic_matrix_has_its_band_and_spikes():
    R = covariance(model="synthetic", channels=1, pulses=256)
    values = np.linalg.eigvalsh(R)
    assert np.abs(np.subtract(*np.nonzero(R))).max() == 4
    assert np.sum(values > 1.001) == 25 and values[-1] == pytest.approx(10) and values[0] == pytest.approx(1)


def simulate(cli, scene, flags=""):
    with open("scene.yaml", "w") as file:
        file.write(f"scene: {SMALL | scene}")
    cli("simulate --config scene.yaml -o a.h5", flags)
    with stapcov.open_cube("a.h5") as cube:
        return cube.snapshots(), cube.true_covariance()


@pytest.mark.parametrize(("texture", "kurtosis"), [({}, 2), ({"texture_shape": 0.5}, 6)])
def test_the_cube_has_the_stored_covariance(texture, kurtosis, cli):
    X, truth = simulate(cli, {"clutter": {"power_db": 30} | texture, "range_bins": 40_000})
    whitened = np.linalg.solve(np.linalg.cholesky(truth), X)
    assert_close(sample_covariance(whitened), np.eye(24), 0.05)
    assert np.mean(np.abs(X) ** 4) / np.mean(np.abs(X) ** 2) ** 2 == pytest.approx(kurtosis, rel=0.1)


def test_targets_are_added_where_asked_and_the_seed_decides_the_rest(cli):
    clean, _ = simulate(cli, {"range_bins": 1500})
    target = {"range_bin": "7::700", "azimuth": -20, "doppler": 0.3, "power_db": 20}
    added = simulate(cli, {"range_bins": 1500, "targets": [target]})[0] - clean
    assert np.flatnonzero(np.abs(added).max(axis=0)).tolist() == [7, 707, 1407]
    assert_close(
        added[:, 707] / added[0, 707] * abs(added[0, 707]),
        10 * stapcov.steering_vectors(3, 8, [0.3], [-20], 1.5).ravel(),
        1e-5,
    )
    assert not np.allclose(simulate(cli, {"range_bins": 1500}, "--seed 1")[0], clean)


def test_the_sample_cube_is_what_its_scene_gives(cli):
    cli("simulate -o a.h5 --config", SCENES / "demo.yaml")
    assert_close(stapcov.read_result("a.h5")["cube"], stapcov.read_result(SAMPLE)["cube"], 1e-4)


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("pulses: 8", 2, "go under 'scene:'"),
        ("scene: {clutter: {powr_db: 3}}", 2, "Did you mean 'power_db'"),
        ("scene: {pulses: 0}", 2, "scene.pulses must be a whole number"),
        ("scene: {jammers: [{azimuth: 3}]}", 2, "scene.jammers[0].power_db is missing"),
        ("scene: {radar: {prf: 0.001}}", 2, "are in Hz"),
        ("scene: {model: synthetic, channels: 1}", 2, "fewer spikes"),
        ("scene: {channels: 1, targets: [{range_bin: 9999, azimuth: 0, doppler: 0, power_db: 0}]}", 1, "out of range"),
        ("scene: {pulses: 1000000}", 1, "memory"),
        ("scene: {channels: 1, range_bins: 1000000000000000}", 1, "free"),
    ],
)
def test_bad_scenes(text, status, message, cli):
    with open("scene.yaml", "w") as file:
        file.write(text)
    assert message in cli("simulate --config scene.yaml", status=status).err
    assert os.listdir() == ["scene.yaml"]
