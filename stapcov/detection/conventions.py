"""Slips of convention between a list and its truth, such as the other sign of Doppler. One test serves them all."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.metrics import Tolerance, pair, wrapped
from stapcov.detection.types import Points
from stapcov.support.linalg import Array

_MOST_MOVERS = 100  # So many show a slip as well as all would.
_MOST_ROWS = 10_000  # Among more, some row fits every mover by chance.
_MANY_MORE = 1.5  # Times the pairs that there are as the list stands.
_LEAST_PAIRED = 0.25  # The share of the possible pairs that a slip must give. Fewer may be chance.
_CHANCE = 3.0  # Standard deviations of a Poisson count.
_FEWEST_ERRORS = 3  # One or two rows are often a bin off by chance.
_EXPLAINED = 0.5  # The share of the squared error that a slip must account for.
_LEAST_COST = 0.1  # A pair's mean squared distance, in tolerances. A smaller error needs no explaining.


class Slip(NamedTuple):
    """What the rows seem to have, as words that follow "as if"; and how to undo it."""

    words: str
    undo: Callable[[Points], Points]


def _in_doppler(words: str, undo: Callable[[Array], Array]) -> Slip:
    return Slip(words, lambda rows: replace(rows, doppler=wrapped(undo(rows.doppler))))


def _in_azimuth(words: str, undo: Callable[[Array], Array]) -> Slip:
    return Slip(words, lambda rows: replace(rows, azimuth=undo(rows.azimuth)))


def _in_range(words: str, excess: float) -> Slip:
    return Slip(words, lambda rows: replace(rows, range_bin=rows.range_bin - excess))


def _conjugated(rows: Points) -> Points:
    return replace(rows, doppler=-rows.doppler, azimuth=-rows.azimuth)


def _from_sine(sines: Array) -> Array:
    return np.degrees(np.arcsin(np.clip(sines, -1, 1)))


# Where two explain as much, the earlier is named.
SLIPS = (
    _in_range("its range bins counted from 1, and the truth's from 0", 1),
    _in_range("its range bins counted from 0, and the truth's from 1", -1),
    _in_doppler("its Doppler had the other sign", np.negative),
    _in_azimuth("its azimuth had the other sign", np.negative),
    Slip("its Doppler and its azimuth both had the other sign, as from conjugated samples", _conjugated),
    _in_doppler("its Doppler were half a cycle off, as from an fftshift too many or too few", lambda f: f + 0.5),
    _in_doppler("its Doppler ran from -1 to 1, and not from -0.5 to 0.5", lambda f: f / 2),
    _in_azimuth("its azimuth were in radians, and not in degrees", np.degrees),
    _in_azimuth("its azimuth were a sine, and not in degrees", _from_sine),
    _in_azimuth("its azimuth counted from the array's axis, and not from broadside", lambda angle: 90 - angle),
    _in_azimuth("its azimuth counted from the array's axis, and not from broadside", lambda angle: angle - 90),
)


def _first(points: Points, count: int) -> Points:
    return points[np.arange(len(points)) < count]


def range_excesses(rows: Points, truth: Points, tolerance: Tolerance) -> Array:
    """Return how many bins beyond each mover lies the row that fits it best but for range, or 0 if none fits."""
    rows = _first(rows, _MOST_ROWS)
    first_movers = _first(truth, _MOST_MOVERS)
    pairs = pair(rows, first_movers, replace(tolerance, bins=np.inf))
    excesses = np.zeros(len(truth))
    excesses[pairs.movers] = np.rint(rows.range_bin[pairs.rows] - truth.range_bin[pairs.movers])
    return excesses


def range_offset(excesses: Array) -> tuple[Slip, int] | None:
    """Return the slip of a list whose bins count from elsewhere, as from the pulse's end, and how many show it."""
    offsets, counts = np.unique(excesses[np.abs(excesses) > 1], return_counts=True)
    if counts.max(initial=0) < _FEWEST_ERRORS:
        return None
    offset = offsets[counts.argmax()]
    side = "higher" if offset > 0 else "lower"
    return _in_range(f"its range bins were {abs(offset):g} {side} than the truth's", offset), int(counts.max())


def _sample(rows: Points, truth: Points, tolerance: Tolerance, slips: Sequence[Slip]) -> tuple[Points, Points]:
    """Cut a long truth to its nearest movers, and the list to the rows that could find those, slip or no slip."""
    if len(truth) <= _MOST_MOVERS:
        return rows, truth
    truth = truth[np.argsort(truth.range_bin, kind="stable")[:_MOST_MOVERS]]
    lowest = np.min([rows.range_bin, *(slip.undo(rows).range_bin for slip in slips)], axis=0)
    return rows[lowest <= truth.range_bin[-1] + tolerance.bins], truth


def tally(rows: Points, truth: Points, tolerance: Tolerance, slips: Sequence[Slip] = SLIPS) -> Array:
    """Pair a list with its truth as it stands, and then with each slip undone. Tallies of several cubes add up.

    Returns (1 + slips, 3): the most pairs that there could be, the pairs that there are, and the sum of their costs.
    """
    rows, truth = _sample(rows, truth, tolerance, slips)
    pairings = [pair(tried, truth, tolerance) for tried in (rows, *(slip.undo(rows) for slip in slips))]
    most = min(len(rows), len(truth))
    return np.array([(most, len(pairs.rows), pairs.costs.sum()) for pairs in pairings], float)


def likely_slip(tallies: Array, words: Sequence[str]) -> str | None:
    """Return a sentence on the slip that would pair many more rows, or that explains their error, if one does.

    `words` describe each slip that is tallied.
    """
    most, found, cost = tallies[0]
    _, counts, costs = tallies[1:].T
    pairs_all = (counts == most) & (found == 0) & (most > 0)
    beyond_chance = counts - found > 1 + _CHANCE * np.sqrt(found)
    many_more = pairs_all | (beyond_chance & (counts >= _MANY_MORE * found) & (counts >= _LEAST_PAIRED * most))
    has_error = found >= _FEWEST_ERRORS and cost > _LEAST_COST * found
    explains_error = has_error & (counts >= found) & (costs * found < _EXPLAINED * cost * counts)
    likely = np.flatnonzero(many_more | explains_error).tolist()
    if not likely:
        return None
    best = min(likely, key=lambda index: (-counts[index], round(costs[index], 6)))
    if many_more[best]:
        evidence = f"undoing that would find {counts[best]:g} movers in place of {found:g}"
    else:
        evidence = "that explains most of its error"
    return f"looks as if {words[best]}: {evidence}. Check that convention."
