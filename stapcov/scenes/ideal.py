"""The interference in one draw of a scene: its snapshots, and each bin's covariance, which the ideal detector knows."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import blas

from stapcov.estimators.structures.dense import Dense
from stapcov.radar.scoring import covariance_root
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.pulses import pulse_of
from stapcov.scenes.terrain import Ground
from stapcov.support.linalg import Array, add_to_diagonal, complex_normal, energies, power

# The range response is cut off this many resolution cells from its peak.
_REACH = 4
_NEGLIGIBLE = 1e-4  # A real pulse's sidelobes that lie 40 dB down add no ground to a bin's covariance.
_ground_of = lru_cache(1)(Ground)  # The draws of one scene share it.


def range_response(oversampling: float) -> Array:
    """A Hann-tapered sinc of unit energy, centred."""
    half = math.ceil(_REACH * oversampling) - 1 if oversampling > 1 else 0
    cells = np.arange(-half, half + 1) / oversampling
    taps = np.sinc(cells) * np.cos(np.pi * cells / (2 * _REACH)) ** 2
    return taps / np.linalg.norm(taps)


def draw_gaussian(rng: np.random.Generator, root: Array, count: int) -> Array:
    """(p, count) snapshots of covariance root · rootᴴ. A longer draw starts with a shorter one."""
    return blas.ztrmm(1, root, complex_normal(rng, count, len(root)).T, lower=True)


class Interference:
    """The clutter, jamming and noise of a scene, in noise powers, with the texture that `seed` draws.

    Attributes:
        response: The centred range response, of unit energy. For a chirp it is that after compression.
    """

    def __init__(self, model: SceneModel, seed: int) -> None:
        self.model, self.seed, self.pulse = model, seed, pulse_of(model.scene)
        if self.pulse is None:
            self.response = range_response(model.scene.radar.oversampling)
        else:
            self.response = self.pulse.compressed / np.linalg.norm(self.pulse.compressed)

    @cached_property
    def ground(self) -> Ground | None:
        return _ground_of(self.model) if self.model.scene.model == "terrain" else None

    @cached_property
    def texture(self) -> Array:
        """The factor on each bin's clutter power."""
        shape, bins = self.model.scene.clutter.texture_shape, self.model.scene.range_bins
        return np.random.default_rng(self.seed).spawn(3)[2].gamma(shape, 1 / shape, bins) if shape else np.ones(bins)

    @cached_property
    def _clutter_root(self) -> Array:
        # Clutter alone is singular. This loading, 110 dB below it, gives it a Cholesky factor.
        loading = 1e-11 * max(1, self.model.clutter.diagonal().real.max())
        return covariance_root(add_to_diagonal(self.model.clutter.copy(), loading), "the scene's clutter")

    @cached_property
    def _background_root(self) -> Array:
        return covariance_root(self.model.background, "the scene's interference")

    def draw_clutter(self, rng: np.random.Generator, bins: Array) -> Array:
        """(p, bins): independent snapshots of the ground in these range bins."""
        if self.ground is None:
            clutter = draw_gaussian(rng, self._clutter_root, len(bins))
        else:
            clutter = self.ground.draw(rng, bins)
        return clutter * np.sqrt(self.texture[bins])

    def draw_background(self, rng: np.random.Generator, count: int) -> Array:
        """(p, count): independent snapshots of the noise, the jammers and the discretes."""
        return draw_gaussian(rng, self._background_root, count)

    @cached_property
    def _ground_covariance(self) -> Callable[[int], Array]:
        """The covariance of one bin's own ground. It is kept while the range response still reaches that bin."""
        assert self.ground is not None
        return lru_cache(len(self.response))(self.ground.covariance)

    def covariance(self, range_bin: int) -> Array:
        """Where range is oversampled, it has a share of its neighbours' clutter."""
        bins = range_bin + np.arange(len(self.response)) - len(self.response) // 2
        inside = (bins >= 0) & (bins < self.model.scene.range_bins)
        shares = power(self.response[inside]) / np.sum(power(self.response[inside])) * self.texture[bins[inside]]
        if self.pulse is not None:
            shares *= self.pulse.clutter_gain
        if self.ground is None:
            return self.model.background + shares.sum() * self.model.clutter
        counts = shares > _NEGLIGIBLE * shares.max() if self.pulse else np.full(len(shares), True)
        terms = zip(shares[counts], map(self._ground_covariance, bins[inside][counts].tolist()), strict=True)
        return sum((share * covariance for share, covariance in terms), self.model.background)

    def gains(self, range_bin: int, azimuth: Array, doppler: Array) -> Array:
        """SINR over SNR, for an echo in this bin at each azimuth (in degrees, as the array sees it) and Doppler."""
        signatures = self.model.signatures(np.radians(azimuth), doppler)
        return energies(Dense(self.covariance(range_bin)).whiten(signatures)) / self.model.p
