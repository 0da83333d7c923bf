"""A list against a truth."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stapcov.detection.plane import Plane
from stapcov.detection.types import Points
from stapcov.support.linalg import Array

_CELLS = 0.75  # A row this near lies within the mover's main lobe, and nearer to it than to one a cell further on.
_ROUNDING = 1 + 1e-9


def wrapped(doppler: Array) -> Array:
    return (doppler + 0.5) % 1 - 0.5


@dataclass(frozen=True)
class Tolerance:
    """How far a row may lie from its mover. With a `plane`, that is three quarters of a cell on both of its axes."""

    bins: float = 1.0
    doppler: float = 0.02
    degrees: float = 5.0
    plane: Plane | None = None

    def __str__(self) -> str:
        rest = f"{_CELLS:g} resolution cells" if self.plane else f"{self.doppler:g} in Doppler, {self.degrees:g} deg"
        return f"{self.bins:g} bin{'s' * (self.bins != 1)}, {rest}"

    def shares(self, rows: Points, truth: Points) -> Array:
        """(movers, rows, 3): how much of each tolerance a pair uses. An unknown azimuth uses none."""
        bins = np.abs(truth.range_bin[:, None] - rows.range_bin) / (self.bins or 1e-9)
        if self.plane:
            ours, true = (self.plane.points(each.doppler, each.azimuth) for each in (rows, truth))
            rest = self.plane.apart(true[:, None], ours) / _CELLS
        else:
            doppler, turns = truth.doppler[:, None] - rows.doppler, (truth.azimuth[:, None] - rows.azimuth) / 360
            rest = np.abs(wrapped(np.dstack([doppler, turns]))) / np.maximum([self.doppler, self.degrees / 360], 1e-12)
        return np.nan_to_num(np.dstack([bins, rest]))


class Pairs(NamedTuple):
    """Indices: each true mover that was found, and the row that found it."""

    movers: Array
    rows: Array


def pair(rows: Points, truth: Points, tolerance: Tolerance) -> Pairs:
    """One to one: as many pairs as there can be, and of those the nearest."""
    bins = np.r_[truth.range_bin, rows.range_bin]
    order, pairs = np.argsort(bins, kind="stable"), [np.empty((2, 0), int)]
    # No pair reaches over a wider gap in range, so the problem falls into small ones.
    for group in np.split(order, np.flatnonzero(np.diff(bins[order]) > tolerance.bins * _ROUNDING) + 1):
        movers, listed = group[group < len(truth)], group[group >= len(truth)] - len(truth)
        if len(movers) and len(listed):
            shares = tolerance.shares(rows[listed], truth[movers])
            near = shares.max(axis=2) <= _ROUNDING
            # One more pair outweighs all the distances together.
            chosen = linear_sum_assignment(np.where(near, (shares**2).sum(axis=2) - 4 * len(group), 0))
            pairs.append(np.array([movers[chosen[0]], listed[chosen[1]]])[:, near[chosen]])
    return Pairs(*np.hstack(pairs))
