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
_FEWEST_WINDOWS = 512  # Small windows are cheap, so more of them are fitted.
_KEPT = 0.85  # The share of the windows that is fitted. The loudest of the rest may hold spikes.
_TRIMMINGS = 2  # The first finds the spikes with a covariance that they have spoilt.
_ENOUGH_TO_TRIM = 4  # PulseWindows for each element. With fewer, all look equally loud.
_FLOOR_WINDOWS = 7  # Of a bin. Their median ignores a spike.


def _root(covariance: Array) -> Array:
    """Return the inverse of a covariance's Cholesky factor."""
    return loaded_root(covariance.copy(), 0, 1)


def first_of(stretch: Stretch, channels: int, pulses: int) -> Stretch:
    """Keep at most that many of the channels and pulses that a stretch has in use."""
    all_channels, all_pulses = stretch.plane.shape
    return stretch.keeping(np.arange(all_channels) < channels, np.arange(all_pulses) < pulses)


def _order(channels: int, pulses: int) -> int:
    """Choose how many pulses predict the next: enough for `_ELEMENTS`, and at most a third of all."""
    if pulses == 1:
        return 0
    wanted = max(2, _ELEMENTS // channels)
    most = max(1, pulses // 3 - 1)
    return min(wanted, most)


def _evenly_timed(times: Array, order: int) -> Array:
    """Mark the windows that span no gap in time. If every window spans one, all are marked."""
    steps = np.diff(times)
    if (steps == steps[:1]).all():
        return np.ones(len(times) - order, bool)
    gaps_before = np.r_[0, np.cumsum(~np.isclose(steps, np.median(steps)))]
    even = gaps_before[order:] == gaps_before[: len(times) - order]
    return even if even.any() else np.ones_like(even)


class PulseWindows:
    """The windows of a stretch, with every bin scaled to unit power, so that all count alike.

    Attributes:
        order: The pulses of a window, less one.
        size: Its elements, with the channel fastest.
        even: For each pulse at which a window starts, whether that window is evenly timed.
    """

    def __init__(self, stretch: Stretch) -> None:
        self.stretch = stretch
        self.channels, pulses = stretch.plane.shape
        self.order = _order(self.channels, pulses)
        self.size = (self.order + 1) * self.channels
        self.even = _evenly_timed(stretch.plane.times, self.order)

    @cached_property
    def sample(self) -> Array:
        """Some of the even windows as (size, windows), spread over the bins and the pulses."""
        starts = np.flatnonzero(self.even)
        columns = np.flatnonzero(self.stretch.present)
        available = len(starts) * len(columns)
        count = min(available, max(_FEWEST_WINDOWS, _WINDOWS * self.size))
        picks = np.linspace(0, available - 1, count).astype(int)
        bins = columns[picks // len(starts)]
        pulses = starts[picks % len(starts)] + np.arange(self.order + 1)[:, None]
        windows = self.stretch.cube[:, pulses, bins].swapaxes(0, 1).reshape(self.size, -1)
        return windows * (1 / self.stretch.sizes[bins])

    @cached_property
    def covariance(self) -> Array:
        """The (size, size) covariance of the sample, less its loudest windows."""
        Z = self.sample
        covariance = outer_sum(Z, 1 / Z.shape[1])
        if Z.shape[1] <= _ENOUGH_TO_TRIM * self.size:
            return covariance
        for _ in range(_TRIMMINGS):
            loudness = energies(_root(covariance) @ Z)
            quiet = Z.compress(loudness <= np.quantile(loudness, _KEPT), axis=1)
            covariance = outer_sum(quiet, 1 / quiet.shape[1])
        return covariance

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues of the covariance, rising, and its eigenvectors."""
        return np.linalg.eigh(self.covariance)

    @cached_property
    def whitener(self) -> Whitener:
        """The stationary filter of that covariance, for whole snapshots."""
        head = _root(self.covariance)
        return Whitener(head, head[None, -self.channels :], len(self.stretch.X))

    @cached_property
    def _every_window(self) -> Array:
        """A (windows, size, bins) view of all windows, in single precision."""
        by_pulse = self.stretch.cube.swapaxes(0, 1)
        scaled = np.empty(by_pulse.shape, np.complex64)
        np.multiply(by_pulse, 1 / self.stretch.sizes, out=scaled, casting="same_kind")
        snapshots = scaled.reshape(self.stretch.X.shape)
        return sliding_window_view(snapshots, self.size, axis=0)[:: self.channels].swapaxes(1, 2)

    def errors(self) -> Array:
        """Return the whitened power of what a window's other pulses do not predict of its last, as (windows, bins)."""
        predictor = self.whitener.rows[0].astype(np.complex64)
        return single_power(predictor @ self._every_window).mean(axis=1)

    @cached_property
    def floor(self) -> Array:
        """Each bin's noise power, from the quietest quarter of a window's dimensions."""
        quiet_directions = self.spectrum[1][:, : max(1, self.size // 4)]
        starts = np.flatnonzero(self.even)
        windows = self._every_window[starts[:: max(1, len(starts) // _FLOOR_WINDOWS)]]
        powers = single_power(adjoint(quiet_directions).astype(np.complex64) @ windows).mean(axis=1)
        return np.median(powers, axis=0) * self.stretch.sizes**2
