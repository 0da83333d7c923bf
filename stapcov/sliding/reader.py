"""Reading the range bins of a window as it slides."""

from collections.abc import Iterable

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.support.linalg import Array

_READ_AHEAD_BYTES = 4 << 20  # Enough that the cost of starting a read hardly counts.


class SlidingReader:
    """Serves requests that move up through the cube. It reads each bin once, and holds few.

    It reads ahead no further than the range bin `last_needed`.
    """

    def __init__(self, cube: Cube, last_needed: int) -> None:
        channels, pulses, _ = cube.shape
        self._cube = cube
        self._last_needed = last_needed
        self._bins_ahead = _READ_AHEAD_BYTES // (16 * channels * pulses)
        self._snapshot_of: dict[int, Array] = {}

    def _unread(self, bins: Iterable[int]) -> list[int]:
        return [range_bin for range_bin in bins if range_bin not in self._snapshot_of]

    def _fetch(self, wanted: list[int]) -> None:
        """Read the wanted bins that are not held yet, and forget the bins that the window has left."""
        unread = self._unread(wanted)
        if not unread:
            return
        horizon = wanted[-1] + self._bins_ahead
        is_sliding = len(unread) < len(wanted)
        if is_sliding:  # What lies ahead is wanted next.
            unread += self._unread(range(wanted[-1] + 1, min(horizon, self._last_needed) + 1))
        for range_bin in list(self._snapshot_of):
            if not wanted[0] <= range_bin <= horizon:
                del self._snapshot_of[range_bin]
        snapshots = clean_snapshots(self._cube, np.array(unread)).T.copy()
        self._snapshot_of.update(zip(unread, snapshots, strict=True))

    def read(self, bins: Array) -> Array:
        """Return the (p, bins) snapshots of rising `bins`, in Fortran order, so that a bin's samples lie together."""
        wanted = bins.tolist()
        self._fetch(wanted)
        return np.array([self._snapshot_of[range_bin] for range_bin in wanted]).T
