"""Ground that stays where it is while a flight passes: a map in east and north, and its clutter in one CPI."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from stapcov.radar.geometry import Units
from stapcov.radar.platform import Platform, compass_vector
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.scene import Scene
from stapcov.scenes.terrain import LAKE_PATCHES, SCATTERER_SPAN_DB, Ground, slant_ranges
from stapcov.support.linalg import Array

_MAP_CELLS = 512  # The map repeats after this many cells, which is 128 patches.
_CELLS_A_PATCH = 4
# Range bins share one depression angle as long as that moves no ground by more than this, in Doppler cells.
_DOPPLER_ERROR = 0.05
_MOST_BINS_AT_ONCE = 64
# The faintest parts of the clutter are not drawn, as long as all of them together have less than this of the noise.
_NEGLIGIBLE = 0.01


def altitude_of(scene: Scene) -> float:
    """The platform's height in metres. Only terrain is seen from above."""
    return scene.terrain.altitude if scene.model == "terrain" else 0.0


class Landscape:
    """The reflectivity of the ground, and its buildings, which are placed as the `middle` CPI's platform sees them.

    Attributes:
        buildings: (buildings, 2), east and north.
        building_db: What each has in the beam, over a range bin's mean clutter.
    """

    def __init__(self, scene: Scene, middle: Platform) -> None:
        self._scene, terrain, units = scene, scene.terrain, Units.of(scene.stated)
        self._cell = terrain.patch_bins * np.ptp(units.metres(np.arange(2))) / _CELLS_A_PATCH
        rng = np.random.default_rng([scene.structure_seed, 8])
        self._map = self._drawn_map(rng) if scene.model == "terrain" else np.ones((2, 2))

        count = terrain.scatterers if scene.model == "terrain" else 0
        within = scene.flight.scatterers_within
        azimuths = np.clip(scene.array.steer + rng.uniform(-within, within, count), -90, 90)
        ranges = units.metres(rng.uniform(0, scene.range_bins, count))
        over_ground = np.sqrt(np.maximum(ranges**2 - altitude_of(scene) ** 2, 0))
        self.buildings = over_ground[:, None] * compass_vector(middle.boresight - azimuths)[:, :2]
        self.building_db = terrain.scatterer_db - rng.uniform(0, SCATTERER_SPAN_DB, count)

    def _drawn_map(self, rng: np.random.Generator) -> Array:
        def smooth(patches: float) -> Array:
            white = rng.standard_normal((_MAP_CELLS, _MAP_CELLS))
            field = gaussian_filter(white, patches * _CELLS_A_PATCH / 2, mode="wrap")
            return (field - field.mean()) / field.std()

        terrain = self._scene.terrain
        reflectivity = 10 ** (terrain.spread_db * smooth(1) / 10)
        reflectivity /= reflectivity.mean()
        lakes = smooth(LAKE_PATCHES)
        reflectivity[lakes < np.quantile(lakes, terrain.water)] *= 10 ** (terrain.water_db / 10)
        return reflectivity

    def reflectivity(self, places: Array) -> Array:
        """The reflectivity at (..., 2) places, over the mean of the land."""
        return map_coordinates(self._map, np.moveaxis(places, -1, 0) / self._cell, order=1, mode="grid-wrap")

    def level(self, ranges: Array) -> Array:
        """The clutter of mean land in a range bin at these slant ranges, in noise powers."""
        scene = self._scene
        at_mid_range = 10 ** (scene.clutter.power_db / 10)
        if scene.model != "terrain":
            return np.full(np.shape(ranges), at_mid_range)
        middles = slant_ranges(scene, np.array([scene.range_bins // 2]))
        reference = middles[middles > altitude_of(scene)].min()
        return at_mid_range * (reference / ranges) ** scene.terrain.range_exponent


class PassingGround(Ground):
    """The landscape's clutter in one CPI. Its speckle is new in each, since the aspect has changed."""

    def __init__(self, model: SceneModel, landscape: Landscape, platform: Platform) -> None:
        self._model, self._landscape, self._platform = model, landscape, platform
        # Internal motion, as independent waveforms over the pulses, each with its share of the power.
        variances, self._motions = np.linalg.eigh(model.motion_taper())
        self._motion_powers = np.maximum(variances, 0)

    def draw(self, rng: np.random.Generator, bins: Array) -> Array:
        """(p, bins): a snapshot of each of these range bins."""
        model, altitude = self._model, altitude_of(self._model.scene)
        folds = slant_ranges(model.scene, bins)
        top_cells = model.scene.radar.speed * model.cycles_per_speed * model.scene.pulses
        clutter = np.zeros((model.p, len(bins)), complex)
        for ranges in folds if model.scene.model == "terrain" else folds[:1]:
            columns = np.flatnonzero(ranges > altitude)
            flatness = np.sqrt(1 - (altitude / ranges[columns]) ** 2)
            groups = np.floor(flatness * top_cells / (2 * _DOPPLER_ERROR)) + columns // _MOST_BINS_AT_ONCE
            starts = np.flatnonzero(np.diff(groups, prepend=-1))
            for start, stop in pairwise([*starts, len(columns)]):
                block = columns[start:stop]
                clutter[:, block] += self._block(rng, ranges[block], flatness[start:stop].mean())
        return clutter

    def _block(self, rng: np.random.Generator, ranges: Array, flatness: float) -> Array:
        """(p, bins) at one depression angle: the sum of one Gaussian echo for each patch and motion."""
        model, platform, azimuths = self._model, self._platform, self._model.patches
        gains = model.gain(azimuths, flatness)
        directions = compass_vector(platform.boresight - np.degrees(azimuths))[:, :2]
        places = platform.position[:2] + flatness * ranges[:, None, None] * directions
        powers = self._landscape.level(ranges)[:, None] * self._landscape.reflectivity(places) * gains / gains.sum()

        shares = np.outer(powers.mean(axis=0), self._motion_powers / model.scene.pulses)
        faintest_first = np.argsort(shares, axis=None)
        drawn = faintest_first[np.cumsum(shares.flat[faintest_first]) > _NEGLIGIBLE]
        patch, motion = np.unravel_index(drawn, shares.shape)

        normal = rng.standard_normal((len(ranges), len(drawn), 2), np.float32).view(np.complex64)[..., 0]
        echoes = normal * np.sqrt(powers[:, patch] * self._motion_powers[motion] / 2).astype(np.float32)
        spatial = model.spatial(np.sin(azimuths) * flatness).astype(np.complex64)[:, patch]
        tones = model.temporal(model.ground_doppler(azimuths, flatness)).T.astype(np.complex64)
        temporal = tones[patch] * self._motions.T.astype(np.float32)[motion]
        return np.concatenate([((echoes * channel) @ temporal).T for channel in spatial])
