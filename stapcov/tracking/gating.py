"""Which hypotheses may take which rows of a scan."""

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.measurement import folded
from stapcov.tracking.types import RANGE, Scan

_GATE = 4.0  # In standard deviations, on each part of a measurement.
_BEHIND_ANOTHER_CLAIM = 6.0  # How much less a row may add to one score than to another.


def best_of_each(scores: Array, *keys: Array) -> Array:
    """The index of the highest score for each combination of the keys."""
    order = np.lexsort((-scores, *keys))
    is_new = np.zeros(len(order), bool)
    is_new[:1] = True
    for key in keys:
        is_new[1:] |= np.diff(key[order]) != 0
    return order[is_new]


def in_gates(scan: Scan, expected: Array, variances: Array) -> tuple[Array, Array, Array]:
    """Each pair of a hypothesis and a row in its gate: the index of both, and their (pairs, 3) innovation."""
    rows = scan.rows
    by_range = np.argsort(rows.measured[:, RANGE])
    ranges = rows.measured[by_range, RANGE]
    reach = _GATE * np.sqrt(variances[:, RANGE] + rows.errors[:, RANGE].max(initial=0) ** 2)
    first = np.searchsorted(ranges, expected[:, RANGE] - reach)
    counts = np.searchsorted(ranges, expected[:, RANGE] + reach) - first
    hypothesis = np.repeat(np.arange(len(counts)), counts)
    offsets = np.arange(len(hypothesis)) - (np.cumsum(counts) - counts)[hypothesis]
    row = by_range[first[hypothesis] + offsets]

    innovation = folded(rows.measured[row] - expected[hypothesis], scan.coverage.periods)
    inside = (innovation**2 < _GATE**2 * (variances[hypothesis] + rows.errors[row] ** 2)).all(axis=1)
    return hypothesis[inside], row[inside], innovation[inside]


def are_fair_claims(row: Array, rise: Array, as_new: Array) -> Array:
    """A mask of the claims on rows that beat the row's start as a new track, and are not far behind another claim.

    `rise` is what a claim adds to its hypothesis's score since that last had a detection. Without this test a long
    track that has ended would outbid every younger one by its past alone.
    """
    best = np.full(len(as_new), -np.inf)
    np.maximum.at(best, row, rise)
    return (rise > best[row] - _BEHIND_ANOTHER_CLAIM) & (rise > as_new[row])
