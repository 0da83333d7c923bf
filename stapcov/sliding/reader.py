"""Reading the range bins of a window as it slides."""

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.support.linalg import Array

_READ_AHEAD_BYTES = 4 << 20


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
