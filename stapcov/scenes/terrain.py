"""Ground that differs from place to place, seen from above: so each range bin has a covariance of its own."""

import numpy as np
from scipy.ndimage import gaussian_filter

from stapcov.radar.geometry import Units
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.scene import Scene
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, complex_normal
from stapcov.support.machine import require_memory

# Lakes are this many times as large as the patches of land.
LAKE_PATCHES = 3
SCATTERER_SPAN_DB = 15


def slant_ranges(scene: Scene, bins: Array) -> Array:
    """(folds, bins), in metres: the ranges whose echoes arrive together, from pulses one interval apart."""
    interval = SPEED_OF_LIGHT / (2 * scene.radar.prf)
    return Units.of(scene.stated).metres(bins) + interval * np.arange(scene.terrain.folds)[:, None]


def flatness(scene: Scene, bins: Array) -> Array:
    """The cosine of the depression angle of the nearest ground in these range bins. Only terrain is seen from above."""
    if scene.model != "terrain":
        return np.ones(len(bins))
    altitude = scene.terrain.altitude
    if slant_ranges(scene, np.zeros(1)).max() <= altitude:
        raise UsageError("scene.radar.range_start does not reach the ground. Make it more than scene.terrain.altitude.")
    metres = slant_ranges(scene, bins)
    nearest = np.where(metres > altitude, metres, np.inf).min(axis=0)
    return np.sqrt(1 - (altitude / nearest) ** 2)


class Ground:
    """The clutter of a terrain, in noise powers, from all folds of range.

    The nearest land at mid-range has the scene's clutter.power_db, where it is level.
    """

    def __init__(self, model: SceneModel) -> None:
        scene = model.scene
        size = 48 * scene.terrain.folds * scene.range_bins * len(model.patches)
        require_memory(size, "the terrain's map", "Take fewer range bins.")
        flatness(scene, np.zeros(1))  # It refuses ranges that do not reach the ground.
        metres = slant_ranges(scene, np.arange(scene.range_bins))
        middle = metres[:, scene.range_bins // 2]
        reference = middle[middle > scene.terrain.altitude].min()
        rng = np.random.default_rng([scene.structure_seed, 1])
        self._folds = [_Fold(model, ranges, reference, rng) for ranges in metres]

    def covariance(self, index: int) -> Array:
        """The covariance of one range bin. A scatterer counts as a Gaussian echo of its power."""
        return np.sum([fold.covariance(index) for fold in self._folds], axis=0)

    def draw(self, rng: np.random.Generator, bins: Array) -> Array:
        """(p, bins): a snapshot of each of these range bins."""
        return np.column_stack([sum(fold.snapshot(rng, index) for fold in self._folds) for index in bins])


class _Fold:
    """The ground at one slant range for each bin. Level land at the `reference` range has clutter.power_db."""

    def __init__(self, model: SceneModel, metres: Array, reference: float, rng: np.random.Generator) -> None:
        scene, terrain, patches = model.scene, model.scene.terrain, model.patches
        self._model, bins = model, np.arange(scene.range_bins)

        def smooth(size: float) -> Array:
            lengths = size * terrain.patch_bins / 2, size * terrain.patch_degrees * len(patches) / 720
            field = gaussian_filter(rng.standard_normal((len(bins), len(patches))), lengths, mode=("reflect", "wrap"))
            return (field - field.mean()) / (field.std() or 1)

        self._map, lakes = 10 ** (terrain.spread_db * smooth(1) / 10), smooth(LAKE_PATCHES)
        self._map /= self._map.mean()
        self._map[lakes < np.quantile(lakes, terrain.water)] *= 10 ** (terrain.water_db / 10)
        reaches_ground = metres > terrain.altitude
        metres = np.where(reaches_ground, metres, np.inf)
        self._flatness = np.sqrt(1 - (terrain.altitude / metres) ** 2)
        # A patch's area grows with range, and its reflectivity falls with the grazing angle: the two cancel.
        level = 10 ** (scene.clutter.power_db / 10) * (reference / metres) ** terrain.range_exponent
        self._level = np.where(reaches_ground, level, 0)
        values, vectors = np.linalg.eigh(model.motion_taper())
        kept = values > 1e-9 * values[-1]
        self._motion = vectors[:, kept] * np.sqrt(values[kept])
        self._scatterers = (
            rng.integers(len(bins), size=terrain.scatterers),
            rng.uniform(-np.pi / 2, np.pi / 2, terrain.scatterers),
            terrain.scatterer_db - rng.uniform(0, SCATTERER_SPAN_DB, terrain.scatterers),
        )

    def _powers(self, index: int) -> tuple[Array, Array, Array]:
        """Give the powers of a bin's patches, and the azimuths and the powers of its scatterers."""
        model, flat, level = self._model, self._flatness[index], self._level[index]
        gain = model.gain(model.patches, flat)
        patch_powers = level * self._map[index] * gain / gain.sum()

        bins, azimuths, excess_db = self._scatterers
        here = bins == index
        scatterer_powers = level * 10 ** (excess_db[here] / 10) * model.gain(azimuths[here], flat)
        return patch_powers, azimuths[here], scatterer_powers

    def covariance(self, index: int) -> Array:
        model, flat = self._model, self._flatness[index]
        powers, still, over = self._powers(index)

        def of(azimuth: Array, powers: Array, taper: Array | float) -> Array:
            return model.patch_sum(np.sin(azimuth) * flat, model.ground_doppler(azimuth, flat), powers, taper)

        return of(model.patches, powers, model.motion_taper()) + (of(still, over, 1) if len(still) else 0)

    def snapshot(self, rng: np.random.Generator, index: int) -> Array:
        model, flat, azimuth = self._model, self._flatness[index], self._model.patches
        powers, still, over = self._powers(index)
        swaying = self._motion @ complex_normal(rng, self._motion.shape[1], len(azimuth))
        steady = np.exp(2j * np.pi * rng.random(len(still))) * np.sqrt(over)
        echoes = np.hstack([swaying * np.sqrt(powers), np.tile(steady, (len(swaying), 1))])
        azimuth = np.r_[azimuth, still]
        return (
            model.spatial(np.sin(azimuth) * flat) @ (echoes * model.temporal(model.ground_doppler(azimuth, flat))).T
        ).ravel()
