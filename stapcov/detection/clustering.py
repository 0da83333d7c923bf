"""From the peaks of single range bins to one row a target, and those rows against a known truth."""

from typing import NamedTuple

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.support.linalg import Array

# Peaks within this many cells on both axes may be one return.
_SAME = 0.75
# Strong peaks are placed more finely. Noise moves one by about 0.4 cells over its amplitude, and this allows for
# five times that, and for a radar's own errors.
_ERRORS, _NOISE = 0.2, 2.0


def points_of(plane: Plane, doppler: Array, azimuth: Array) -> Array:
    return np.column_stack([doppler, plane.axes[1].place(azimuth)])


def cluster(plane: Plane, bins: Array, points: Array, snr_db: Array, margin_db: Array, bandwidth: float) -> Array:
    """A mask of the peaks that are not the flank or a range sidelobe of a stronger one in the same cell.

    `bandwidth` is the pulse's, over the sample rate. A compressed pulse is 1/bandwidth bins wide, and its sidelobes
    fall as those of a sinc. A peak stays if it would cross its threshold even less such a sidelobe.
    """
    amplitudes = 10 ** (snr_db / 20)
    same = np.minimum(_ERRORS + _NOISE / amplitudes, _SAME)
    room, kept = amplitudes * (1 - 10 ** (-margin_db / 20)), np.ones(len(bins), bool)
    for index in np.argsort(-amplitudes, kind="stable"):
        if kept[index]:
            gaps = np.abs(bins - bins[index]) * bandwidth
            reached = (gaps < 1.25) | (room < 1.5 * amplitudes[index] / (np.pi * np.maximum(gaps - 0.5, 0.5)))
            # Far off, even a weak peak is more likely a return of its own.
            reached &= (gaps < 1.25) | (amplitudes < 6 * amplitudes[index] / (np.pi * np.maximum(gaps, 1)))
            near = np.flatnonzero(reached & (gaps > 0) & (amplitudes <= amplitudes[index]) & kept)
            kept[near[plane.apart(points[near], points[index]).max(axis=1) < same[near]]] = False
    return kept


class Tally(NamedTuple):
    """Masks: of the true targets that have a row, and of the rows that are no true target's."""

    found: Array
    invented: Array


def tally(plane: Plane, bins: Array, points: Array, true_bins: Array, true_points: Array) -> Tally:
    """Each true target takes the nearest free row within a range bin and three quarters of a cell."""
    result = Tally(np.zeros(len(true_bins), bool), np.ones(len(bins), bool))
    for index, (range_bin, point) in enumerate(zip(true_bins, true_points, strict=True)):
        near = np.flatnonzero((np.abs(bins - range_bin) <= 1) & result.invented)
        gaps = plane.apart(points[near], point).max(axis=1)
        if (gaps < _SAME).any():
            result.found[index], result.invented[near[gaps.argmin()]] = True, False
    return result
