"""What the ideal detector knows of one draw of a scene: each range bin's own covariance."""

import math
from functools import cached_property, lru_cache

import numpy as np

from stapcov.estimators.structures.dense import Dense
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.terrain import Ground
from stapcov.support.linalg import Array, energies

# The range response is cut off this many resolution cells from its peak.
_REACH = 4
_ground_of = lru_cache(1)(Ground)  # The draws of one scene share it.


def range_response(oversampling: float) -> Array:
    """A Hann-tapered sinc of unit energy, centred."""
    half = math.ceil(_REACH * oversampling) - 1 if oversampling > 1 else 0
    cells = np.arange(-half, half + 1) / oversampling
    taps = np.sinc(cells) * np.cos(np.pi * cells / (2 * _REACH)) ** 2
    return taps / np.linalg.norm(taps)


class Interference:
    """The clutter, jamming and noise of a scene, in noise powers, with the texture that `seed` draws."""

    def __init__(self, model: SceneModel, seed: int) -> None:
        self.model, self.seed, self.response = model, seed, range_response(model.scene.radar.oversampling)

    @cached_property
    def ground(self) -> Ground | None:
        return _ground_of(self.model) if self.model.scene.model == "terrain" else None

    @cached_property
    def texture(self) -> Array:
        """The factor on each bin's clutter power."""
        shape, bins = self.model.scene.clutter.texture_shape, self.model.scene.range_bins
        return np.random.default_rng(self.seed).spawn(3)[2].gamma(shape, 1 / shape, bins) if shape else np.ones(bins)

    def covariance(self, range_bin: int) -> Array:
        """Where range is oversampled, it has a share of its neighbours' clutter."""
        bins = range_bin + np.arange(len(self.response)) - len(self.response) // 2
        inside = (bins >= 0) & (bins < self.model.scene.range_bins)
        shares = self.response[inside] ** 2 / np.sum(self.response[inside] ** 2) * self.texture[bins[inside]]
        if self.ground is None:
            return self.model.background + shares.sum() * self.model.clutter
        terms = zip(shares, map(self.ground.covariance, bins[inside]), strict=True)
        return sum((share * covariance for share, covariance in terms), self.model.background)

    def gains(self, range_bin: int, azimuth: Array, doppler: Array) -> Array:
        """SINR over SNR, for an echo in this bin at each azimuth (in degrees, as the array sees it) and Doppler."""
        signatures = self.model.signatures(np.radians(azimuth), doppler)
        return energies(Dense(self.covariance(range_bin)).whiten(signatures)) / self.model.p
