"""A list against a truth: the one scorer of `targets`, `score` and `pd`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from stapcov.detection.plane import Plane
from stapcov.detection.types import Points
from stapcov.support.linalg import Array

_CELLS = 0.75  # A row this near lies within the mover's main lobe, and nearer to it than to one a cell further on.
_LEAST_TOLERANCE = 1e-9  # Stands in for a tolerance of 0.
_ROUNDING = 1 + 1e-9
_SEARCH_MARGIN = 1.01  # The tree only proposes pairs, and must not lose one to rounding.
_MOST_COST = 4  # More than any pair costs: each of its three shares is at most 1.


def wrapped(doppler: Array) -> Array:
    """Fold cycles into the span from −0.5 to 0.5."""
    return (doppler + 0.5) % 1 - 0.5


@dataclass(frozen=True)
class Tolerance:
    """How far a row may lie from its mover. With a `plane`, that is three quarters of a cell on both of its axes."""

    bins: float = 1.0
    doppler: float = 0.02
    degrees: float = 5.0
    plane: Plane | None = None

    def __str__(self) -> str:
        bins = "1 bin" if self.bins == 1 else f"{self.bins:g} bins"
        if self.plane:
            return f"{bins}, {_CELLS:g} resolution cells"
        return f"{bins}, {self.doppler:g} in Doppler, {self.degrees:g} deg"

    def scaled(self, points: Points) -> tuple[Array, Array]:
        """Return the (points, 3) places in tolerances, and each axis's period in that unit, or 0 if it has none."""
        if self.plane:
            places = np.column_stack([points.range_bin, self.plane.points(points.doppler, points.azimuth)])
            widths = [self.bins, *(_CELLS * axis.cell for axis in self.plane.axes)]
            periods = [0, *(axis.period for axis in self.plane.axes)]
        else:
            places = np.column_stack([points.range_bin, points.doppler, points.azimuth])
            widths = [self.bins, self.doppler, self.degrees]
            periods = [0, 1, 360]
        units = np.maximum(widths, _LEAST_TOLERANCE)
        return places / units, periods / units


class Pairs(NamedTuple):
    """Each true mover that was found, and the row that found it, as indices.

    `costs` are their squared distances, in tolerances.
    """

    movers: Array
    rows: Array
    costs: Array


def _shares(first: Array, second: Array, periods: Array) -> Array:
    """Return the share of each tolerance that lies between scaled places. An unknown azimuth uses none."""
    gaps = np.abs(first - second)
    for axis in np.flatnonzero(periods):
        around = gaps[:, axis] % periods[axis]
        gaps[:, axis] = np.minimum(around, periods[axis] - around)
    return np.nan_to_num(gaps)


def _tree(places: Array, periods: Array) -> KDTree:
    """Index places by range and Doppler. The azimuth is left out, since it may be unknown."""
    indexed = places[:, :2].copy()
    if periods[1]:
        # Twice, since the remainder of a tiny negative number rounds to the period itself.
        indexed[:, 1] = indexed[:, 1] % periods[1] % periods[1]
    return KDTree(indexed, boxsize=periods[:2], balanced_tree=False)


def _candidates(rows: Array, movers: Array, periods: Array) -> Pairs:
    """List the pairs of scaled places that lie within the tolerance, but for those that no best pairing needs."""
    row_tree, mover_tree = _tree(rows, periods), _tree(movers, periods)
    # Only the movers within two tolerances can take a mover's rows, so it needs no more rows than there are of those.
    rivals = mover_tree.query_ball_point(mover_tree.data, 2 * _SEARCH_MARGIN, np.inf, return_length=True)
    found = []
    for mover, place in enumerate(mover_tree.data):
        near = np.array(row_tree.query_ball_point(place, _SEARCH_MARGIN, np.inf, return_sorted=True), int)
        shares = _shares(rows[near], movers[mover], periods)
        within = shares.max(axis=1) <= _ROUNDING
        costs = np.sum(shares[within] ** 2, axis=1)
        nearest = np.argsort(costs, kind="stable")[: rivals[mover]]
        found.append((np.full(len(nearest), mover), near[within][nearest], costs[nearest]))
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))


def _assigned(candidates: Pairs) -> Pairs:
    """Choose the most candidates that share no mover and no row, and of all such choices the cheapest."""
    movers, mover_numbers = np.unique(candidates.movers, return_inverse=True)
    rows, row_numbers = np.unique(candidates.rows, return_inverse=True)
    # Each mover has a column of its own, for being missed. That costs more than all distances together.
    every_mover = np.arange(len(movers))
    missing = np.full(len(movers), _MOST_COST * len(movers))
    weights = 1 + np.r_[candidates.costs, missing]  # A weight of 0 would be no edge.
    ends = np.array([np.r_[mover_numbers, every_mover], np.r_[row_numbers, len(rows) + every_mover]], np.int32)
    _, columns = min_weight_full_bipartite_matching(csr_array((weights, tuple(ends))))
    chosen = columns[mover_numbers] == row_numbers
    return Pairs(*(values[chosen] for values in candidates))


def pair(rows: Points, truth: Points, tolerance: Tolerance) -> Pairs:
    """Pair one to one: as many pairs as there can be, and of those the nearest. Memory grows only with the rows."""
    if not len(rows) or not len(truth):
        return Pairs(np.empty(0, int), np.empty(0, int), np.empty(0))
    row_places, periods = tolerance.scaled(rows)
    mover_places, _ = tolerance.scaled(truth)
    candidates = _candidates(row_places, mover_places, periods)
    return _assigned(candidates) if len(candidates.rows) else candidates


def azimuth_errors(measured: Array, true: Array, plane: Plane | None) -> Array:
    """Return the errors in degrees. A line array cannot tell grating lobes apart, so they count within the lobe."""
    if plane is None or plane.axes[1].scale != "sine":
        return 360 * wrapped((measured - true) / 360)
    axis = plane.axes[1]
    true_sines = axis.place(true)
    steps = axis.place(measured) - true_sines
    if axis.period:
        steps = axis.period * wrapped(steps / axis.period)
    errors = np.degrees(np.arcsin(np.clip(true_sines + steps, -1, 1)) - np.arcsin(true_sines))
    is_behind = np.abs(true) > 90
    return np.where(is_behind, -errors, errors)
