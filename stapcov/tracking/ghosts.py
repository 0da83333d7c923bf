"""Tracks that only repeat a better one: a strong echo can give a second row, through a sidelobe of the array."""

from collections.abc import Sequence

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.types import CLOSING, RANGE, Rows, Scan, Trail

# Two objects do not keep this near each other in both range and closing speed, and still give a row each.
_RANGE_BINS = 1.2
_DOPPLER_CELLS = 0.6
_MOST_ROWS = 0.6  # A ghost has at least this share of its rows so near.


def are_ghosts(trails: Sequence[Trail], rows: Rows, scans: Sequence[Scan]) -> Array:
    """A mask of the trails that follow an earlier one in range and closing speed, whatever their azimuth."""
    times = np.array([scan.time for scan in scans])
    reach = np.array(
        [[_RANGE_BINS * scan.coverage.bin_size, _DOPPLER_CELLS * scan.coverage.cells[CLOSING]] for scan in scans]
    )
    histories = np.full((len(trails), len(scans), 2), np.nan)
    is_ghost = np.zeros(len(trails), bool)
    for index, trail in enumerate(trails):
        own = np.column_stack([rows.measured[trail.rows, RANGE], trail.closing])
        is_near = (np.abs(histories[:index, trail.scans] - own) < reach[trail.scans]).all(axis=-1)
        is_ghost[index] = is_near.mean(axis=1).max(initial=0) >= _MOST_ROWS
        for part in range(2):
            histories[index, :, part] = np.interp(times, times[trail.scans], own[:, part], np.nan, np.nan)
    return is_ghost
