"""A list against a truth."""

from typing import NamedTuple

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.types import Points
from stapcov.support.linalg import Array

_SAME = 0.75


class Tally(NamedTuple):
    """Masks: of the true targets that have a row, and of the rows that are no true target's."""

    found: Array
    false: Array


def tally(plane: Plane, rows: Points, truth: Points) -> Tally:
    """Each true target takes the nearest free row within a range bin and three quarters of a cell."""
    result = Tally(np.zeros(len(truth), bool), np.ones(len(rows), bool))
    points, true_points = (plane.points(each.doppler, each.azimuth) for each in (rows, truth))
    for index, (range_bin, point) in enumerate(zip(truth.range_bin, true_points, strict=True)):
        near = np.flatnonzero((np.abs(rows.range_bin - range_bin) <= 1) & result.false)
        gaps = plane.apart(points[near], point).max(axis=1)
        if (gaps < _SAME).any():
            result.found[index], result.false[near[gaps.argmin()]] = True, False
    return result
