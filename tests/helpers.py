"""Test data, made without the code under test wherever that is practical."""

from pathlib import Path

import h5py
import numpy as np

import stapcov
from stapcov.estimators.registry import ESTIMATORS
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.resolving import resolve_scene
from stapcov.support.yamlfile import read_yaml

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
PLAIN = DATA / "same" / "plain.h5"  # 3 channels x 8 pulses x 80 range bins.
SAMPLE = ROOT / "sample_data" / "cube.h5"  # 4 x 16 x 600.
SCENES = ROOT / "configs" / "scenes"
EVEN = {"terrain": {"spread_db": 0, "water": 0, "scatterers": 0}}


def noise(seed, *shape):
    rng = np.random.default_rng(seed)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def draw(covariance, K, seed=0):
    return np.linalg.cholesky(covariance) @ noise(seed, len(covariance), K)


def clutter(channels, pulses, power=100.0):
    """A smooth space-time covariance over unit noise."""

    def decaying(size, rho):
        lag = np.subtract.outer(np.arange(size), np.arange(size))
        return abs(rho) ** (lag**2) * np.exp(1j * np.angle(rho) * lag)

    return power * np.kron(decaying(channels, 0.97j), decaying(pulses, 0.9 * np.exp(0.5j))) + np.eye(channels * pulses)


def sample_covariance(X):
    return X @ X.conj().T / X.shape[1]


def write_cube(path, cube, **attrs):
    with h5py.File(path, "w") as file:
        file["cube"] = cube
        file.attrs.update(attrs)
    return Path(path)


def plain_cube():
    with h5py.File(PLAIN) as file:
        return file["cube"][()]


def reference(kind):
    """The cases of one group of data/solvers.h5, each a dict of its datasets and attributes."""
    with h5py.File(DATA / "solvers.h5") as file:
        return [{**{key: item[()] for key, item in case.items()}, **case.attrs} for case in file[kind].values()]


def assert_close(actual, expected, tolerance=1e-10):
    """Relative to the largest expected value."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))


def scene_keys(name, **changes):
    return read_yaml(SCENES / f"{name}.yaml")["scene"] | changes


def changed(keys, *changes):
    """A scene's keys, with some replaced inside their sections."""
    for change in changes:
        keys = keys | {
            name: keys.get(name, {}) | value if isinstance(value, dict) else value for name, value in change.items()
        }
    return keys


def outcomes(result):
    """How many movers a result of `targets` has found and missed, and its false rows."""
    return *(int(np.sum(result["truth/outcome"] == each)) for each in ("found", "missed")), int(
        np.sum(result["outcome"] == "false")
    )


def tone(doppler, azimuth, snr_db, shape=(6, 16)):
    """An echo, for channels half a wavelength apart."""
    phases = np.add.outer(np.arange(shape[0]) * np.sin(np.radians(azimuth)) / 2, np.arange(shape[1]) * doppler)
    return 10 ** (snr_db / 20) / np.sqrt(phases.size) * np.exp(2j * np.pi * phases)


def ridge_cube(seed, bins, power=1000, texture=1, shape=(6, 16), slope=0.25):
    """Ground at a Doppler of slope · sin(azimuth), over noise of power 1."""
    azimuths = np.linspace(-89, 89, 120)
    gains = np.cos(np.radians(azimuths))
    patches = np.stack([tone(slope * np.sin(np.radians(each)), each, 0, shape) for each in azimuths], axis=-1)
    patches *= gains * np.sqrt(power * np.prod(shape) / np.sum(gains**2))
    return patches @ noise([seed, 1], 120, bins) * np.sqrt(texture) + noise([seed, 2], *shape, bins)


class Scene:
    """A scene of configs/scenes, in noise powers, with the default grid."""

    def __init__(self, name, **changes):
        scene = resolve_scene(scene_keys(name, **changes))
        self.channels, self.truth = scene.channels, SceneModel(scene).covariance() / scene.noise_power
        grid = np.linspace(-0.5, 0.5, 21), np.arange(-180, 181, 18)
        self.steering = stapcov.steering_vectors(self.channels, scene.pulses, *grid, scene.channel_spacing)

    def loss(self, X, estimator):
        """In dB, positive."""
        covariance = stapcov.estimate(X, estimator, self.channels).covariance
        return -10 * np.log10(stapcov.scnr(covariance, self.truth, self.steering).mean())


def assert_same_results(found, expected):
    assert found.dims == expected.dims
    for name in expected:
        np.testing.assert_array_equal(
            found[name], expected[name], strict=expected[name].dtype.kind != "U", err_msg=name
        )


def read(path, **options):
    with stapcov.open_cube(path, **options) as cube:
        return cube.snapshots().reshape(cube.shape)


def cramer_rao(covariance, channels, spacing, doppler, azimuth, power):
    """The least standard deviations of Doppler and azimuth, for a steady target of unknown amplitude."""
    channel, pulse = np.divmod(np.arange(len(covariance)), len(covariance) // channels)
    y = stapcov.steering_vectors(channels, len(covariance) // channels, [doppler], [azimuth], spacing).ravel()
    per_degree = spacing * np.cos(np.radians(azimuth)) * np.pi / 180
    slopes = np.column_stack([2j * np.pi * pulse * y, 2j * np.pi * channel * per_degree * y, y, 1j * y])
    information = 2 * power * (slopes.conj().T @ np.linalg.solve(covariance, slopes)).real
    return np.sqrt(np.linalg.inv(information).diagonal()[:2])


COVARIANCE_ESTIMATORS = [name for name, each in ESTIMATORS.items() if each.stands_alone() and each.gives_covariance]
