"""A list beside its truth, as the table of `score`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stapcov.bench.cpis import OneCpi, by_cpi
from stapcov.bench.lists import Listing
from stapcov.detection.conventions import SLIPS, likely_slip, range_excesses, range_offset, tally
from stapcov.detection.metrics import Tolerance, azimuth_errors, pair, wrapped
from stapcov.detection.types import PLACE
from stapcov.results.formats.targets import searched
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array

_NONE = -1  # In place of an index.


class Comparison(NamedTuple):
    """A row for each true mover, and then one for each other row of the list.

    Attributes:
        outside: The count of true movers that lie outside the list's search, and are left out.
        slip: A sentence on a likely slip of convention.
    """

    table: dict[str, Array]
    outside: int
    slip: str | None


def _picked(column: Array, indices: Array) -> Array:
    """Entries of a column, which are blank for `_NONE`."""
    blank = "" if column.dtype.kind == "U" else np.nan
    return np.append(column, blank)[indices]


def _table(rows: Listing, truth: Listing, listed: Array, true: Array, tolerance: Tolerance) -> dict[str, Array]:
    """For the index into the list, and that into the truth, of each row of the table."""
    table = {"outcome": np.select([true == _NONE, listed == _NONE], ["false", "missed"], "found")}
    table |= {name: _picked(rows.columns[name], listed) for name in PLACE}
    table |= {f"true_{name}": _picked(truth.columns[name], true) for name in PLACE}
    table["range_bin_error"] = table["range_bin"] - table["true_range_bin"]
    table["doppler_error"] = wrapped(table["doppler"] - table["true_doppler"])
    table["azimuth_error"] = azimuth_errors(table["azimuth"], table["true_azimuth"], tolerance.plane)
    for listing, indices, prefix in ((rows, listed, ""), (truth, true, "true_")):
        for name in (name for name in listing.columns if name not in PLACE):
            heading = prefix + name
            while heading in table:
                heading += "_"
            table[heading] = _picked(listing.columns[name], indices)
    return table


def _within_search(cpis: Sequence[OneCpi], rows: Listing, truth: Listing) -> Sequence[OneCpi]:
    """A result of `targets` answers only for the movers in its bins and its sector."""
    if rows.search is None or not any(len(cpi.movers) for cpi in cpis):
        return cpis
    is_searched = searched(rows.search, truth.points)
    cpis = [cpi._replace(movers=cpi.movers[is_searched[cpi.movers]]) for cpi in cpis]
    if not any(len(cpi.movers) for cpi in cpis):
        raise StapcovError(
            f"no mover of {truth.name} lies in the bins and the sector of {rows.name}. Give its own truth."
        )
    return cpis


def _slip(cpis: Sequence[OneCpi], rows: Listing, truth: Listing, tolerance: Tolerance) -> str | None:
    cubes = [(rows.points[cpi.rows], truth.points[cpi.movers]) for cpi in cpis]
    if not cubes:
        return None
    offset = range_offset(np.concatenate([range_excesses(listed, true, tolerance) for listed, true in cubes]))
    slips = [*SLIPS, offset[0]] if offset else SLIPS
    tallies = np.sum([tally(listed, true, tolerance, slips) for listed, true in cubes], axis=0)
    return likely_slip(tallies, [slip.words for slip in slips])


def compare(rows: Listing, truth: Listing, tolerance: Tolerance) -> Comparison:
    cpis = _within_search(by_cpi(rows, truth), rows, truth)
    is_scored, finders = np.zeros(len(truth), bool), np.full(len(truth), _NONE)
    for cpi in cpis:
        pairs = pair(rows.points[cpi.rows], truth.points[cpi.movers], tolerance)
        is_scored[cpi.movers] = True
        finders[cpi.movers[pairs.movers]] = cpi.rows[pairs.rows]
    movers = np.flatnonzero(is_scored)
    false_rows = np.setdiff1d(np.arange(len(rows)), finders)
    listed = np.r_[finders[movers], false_rows]
    true = np.r_[movers, np.full(len(false_rows), _NONE)]
    table = _table(rows, truth, listed, true, tolerance)
    return Comparison(table, len(truth) - len(movers), _slip(cpis, rows, truth, tolerance))
