"""Short windows of pulses, whose covariance cancels the clutter well enough to show what is not clutter."""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from stapcov.detection.types import Stretch
from stapcov.estimators.prediction.lag_products import loaded_root
from stapcov.estimators.structures.banded import Whitener
from stapcov.support.linalg import Array, adjoint, energies, outer_sum, single_power

_ELEMENTS = 16  # In a window, at the least: enough to hold noise beside the clutter.
_WINDOWS = 24  # For each element of one. The fit then loses 4%.
_KEPT = 0.85  # The share of the windows that is fitted. The loudest of the rest may hold spikes.


def _root(covariance: Array) -> Array:
    return loaded_root(covariance.copy(), 0, 1)


def first_of(stretch: Stretch, channels: int, pulses: int) -> Stretch:
    """Keep at most that many of the channels and pulses that a stretch has in use."""
    all_channels, all_pulses = stretch.plane.shape
    return stretch.keeping(np.arange(all_channels) < channels, np.arange(all_pulses) < pulses)


class Windows:
    """Those of a stretch, with every bin scaled to unit power, so that all count alike."""

    def __init__(self, stretch: Stretch) -> None:
        self.stretch, (self.channels, pulses) = stretch, stretch.plane.shape
        self.order = min(max(2, _ELEMENTS // self.channels), max((pulses - 3) // 3, min(1, pulses - 1)))
        self.size = (self.order + 1) * self.channels
        steps = np.diff(stretch.plane.times)
        odd = np.r_[0, np.cumsum(~np.isclose(steps, np.median(steps) if len(steps) else 0))]
        even = odd[self.order :] == odd[: pulses - self.order]
        self.even = even if even.any() else ~even  # A mask of those that span no gap in time.

    def _view(self, Z: Array) -> Array:
        """(windows, size, bins), of (pulses, channels, bins)."""
        return sliding_window_view(Z.reshape(-1, Z.shape[2]), self.size, axis=0)[:: self.channels].swapaxes(1, 2)

    @cached_property
    def sample(self) -> Array:
        """(size, windows), spread over the bins and the pulses."""
        starts, columns = np.flatnonzero(self.even), np.flatnonzero(self.stretch.present)
        count = len(starts) * len(columns)
        picks = np.linspace(0, count - 1, min(count, max(512, _WINDOWS * self.size))).astype(int)
        pulses, bins = starts[picks % len(starts)] + np.arange(self.order + 1)[:, None], columns[picks // len(starts)]
        return self.stretch.cube[:, pulses, bins].swapaxes(0, 1).reshape(self.size, -1) / self.stretch.sizes[bins]

    @cached_property
    def covariance(self) -> Array:
        Z = self.sample
        covariance = outer_sum(Z, 1 / Z.shape[1])
        for _ in range(2 * (Z.shape[1] > 4 * self.size)):
            loudness = energies(_root(covariance) @ Z)
            quiet = Z[:, loudness <= np.quantile(loudness, _KEPT)]
            covariance = outer_sum(quiet, 1 / quiet.shape[1])
        return covariance

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of the covariance, rising, and its eigenvectors."""
        return np.linalg.eigh(self.covariance)

    @cached_property
    def _single(self) -> Array:
        cube = self.stretch.cube.swapaxes(0, 1)
        out = np.empty(cube.shape, np.complex64)
        return np.multiply(cube, 1 / self.stretch.sizes, out=out, casting="same_kind")

    @cached_property
    def whitener(self) -> Whitener:
        head = _root(self.covariance)
        return Whitener(head, head[None, -self.channels :], len(self.stretch.X))

    def errors(self) -> Array:
        """(windows, bins): the whitened power of what a window's other pulses do not predict of its last."""
        return single_power(self.whitener.rows[0].astype(np.complex64) @ self._view(self._single)).mean(axis=1)

    def floor(self) -> Array:
        """Each bin's noise power: that in the quietest quarter of a window's dimensions."""
        quiet = adjoint(self.spectrum[1][:, : max(1, self.size // 4)]).astype(np.complex64)
        windows = self._view(self._single)[np.flatnonzero(self.even)[:: max(1, self.even.sum() // 7)]]
        return np.median(single_power(quiet @ windows).mean(axis=1), axis=0) * self.stretch.sizes**2
