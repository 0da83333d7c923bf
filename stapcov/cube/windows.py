"""Which range bins train the estimate for a bin under test, and reading them as the window slides."""

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.support.linalg import Array

_READ_AHEAD_BYTES = 4 << 20


def available_bins(range_bins: int, first: int, last: int, guard: int) -> int:
    """How many bins lie outside those under test, first…last, and their guards."""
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
        self._held: dict[int, Array] = {}

    def read(self, bins: Array) -> Array:
        """(p, bins) for rising `bins`, in Fortran order, so that each bin's samples lie together."""
        wanted = bins.tolist()
        if missing := [each for each in wanted if each not in self._held]:
            if len(missing) < len(wanted):  # The window is sliding: what lies ahead is wanted next.
                ahead = range(wanted[-1] + 1, min(self._last_needed, wanted[-1] + self._ahead) + 1)
                missing += [each for each in ahead if each not in self._held]
            self._held = {each: x for each, x in self._held.items() if wanted[0] <= each <= wanted[-1] + self._ahead}
            self._held.update(zip(missing, clean_snapshots(self._cube, np.array(missing)).T.copy(), strict=True))
        return np.array([self._held[each] for each in wanted]).T
