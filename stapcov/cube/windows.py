"""Which range bins train the estimate for a bin under test, and reading them as the window slides."""

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.linalg import Array

_READ_AHEAD_BYTES = 4 << 20


def available_bins(range_bins: int, first: int, last: int, guard: int) -> int:
    """How many bins lie outside first…last and its guards."""
    return max(0, first - guard) + max(0, range_bins - 1 - last - guard)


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
        self._start, self._held = 0, np.empty((p, 0), complex)

    def read(self, start: int, stop: int) -> Array:
        """(p, stop − start)."""
        end = self._start + self._held.shape[1]
        if not self._start <= start <= end:
            self._start, self._held = start, self._cube.snapshots(slice(start, stop))
        elif stop > end:
            ahead = min(self._last_needed + 1, end + self._ahead) if self._held.size else 0
            fresh = self._cube.snapshots(slice(end, max(stop, ahead)))
            self._start, self._held = start, np.hstack([self._held[:, start - self._start :], fresh])
        return self._held[:, start - self._start : stop - self._start]
