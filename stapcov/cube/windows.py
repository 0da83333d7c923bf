"""Which range bins train the estimate for a bin under test, and reading them as the window slides."""

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.support.linalg import Array

_READ_AHEAD_BYTES = 4 << 20


def available_bins(range_bins: int, under_test: int, guard: int) -> int:
    """How many bins lie outside the one under test and its guards."""
    return max(0, under_test - guard) + max(0, range_bins - 1 - under_test - guard)


def training_bins(range_bins: int, first: int, last: int, guard: int, K: int) -> Array:
    """K // 2 bins below first…last and its guards, and the rest above; an edge shifts the shortfall."""
    below_end, above_start = max(0, first - guard), min(range_bins, last + guard + 1)
    below = min(below_end, max(K // 2, K - (range_bins - above_start)))
    return np.r_[below_end - below : below_end, above_start : above_start + K - below]


class SlidingReader:
    """Serves requests that move up through the cube, reading each bin once and holding few."""

    def __init__(self, cube: Cube, last_needed: int) -> None:
        self._cube, self._last_needed = cube, last_needed
        p = cube.shape[0] * cube.shape[1]
        self._ahead = _READ_AHEAD_BYTES // (16 * p)
        self._bins, self._held = np.empty(0, int), np.empty((p, 0), complex)

    def read(self, bins: Array) -> Array:
        """(p, bins) for rising `bins`."""
        missing = np.setdiff1d(bins, self._bins, assume_unique=True)
        if len(missing):
            if len(missing) < len(bins):  # The window is sliding: what lies ahead is wanted next.
                ahead = np.arange(bins[-1], min(self._last_needed, bins[-1] + self._ahead) + 1)
                missing = np.setdiff1d(np.union1d(missing, ahead), self._bins)
            kept = (self._bins >= bins[0]) & (self._bins <= bins[-1] + self._ahead)
            merged = np.concatenate([self._bins[kept], missing])
            order = np.argsort(merged)
            self._held = np.hstack([self._held[:, kept], clean_snapshots(self._cube, missing)])[:, order]
            self._bins = merged[order]
        return self._held[:, np.searchsorted(self._bins, bins)]
