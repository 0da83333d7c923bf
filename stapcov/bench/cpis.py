"""Lists and truths of several CPIs or frames: each row goes with the movers of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stapcov.bench.lists import CPI_COLUMNS, Listing
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array


class OneCpi(NamedTuple):
    """The indices of the rows and of the movers that belong to one CPI."""

    rows: Array
    movers: Array


def _labels(listing: Listing, names: Sequence[str]) -> Array:
    """Each row's values in some columns, as one text."""
    labels = np.full(len(listing), "")
    for name in names:
        values = listing.labels(name)
        if np.isin(values, ("", "nan")).any():
            raise StapcovError(f"{listing.name} has a row with no {name}. Give every row one, or delete that column.")
        labels = np.char.add(np.char.add(labels, " "), values)
    return np.char.lstrip(labels)


def _require_one_cube_a_label(listing: Listing, shared: Sequence[str], other: Listing) -> None:
    """Refuse a listing that tells cubes apart by a column which the other lacks."""
    names = [name for name in CPI_COLUMNS if name in listing.columns]
    if "cpi" in names and "source" in listing.columns:
        names.append("source")
    for name in names:
        count = len(np.unique(_labels(listing, [*shared, name])))
        if count > len(np.unique(_labels(listing, shared))):
            remedy = "" if name == "source" else f", or give {other.name} that column too"
            raise StapcovError(
                f"{listing.name} has rows of {count} cubes, by its column {name}. Score one at a time{remedy}."
            )


def _indices(labels: Array) -> dict[str, Array]:
    """Where each label occurs."""
    order = np.argsort(labels, kind="stable")
    distinct, starts = np.unique(labels[order], return_index=True)
    return dict(zip(distinct.tolist(), np.split(order, starts)[1:], strict=True))


def by_cpi(rows: Listing, truth: Listing) -> list[OneCpi]:
    """The CPIs to score. A list of just one is scored against that CPI's movers alone."""
    row_names = [name for name in CPI_COLUMNS if name in rows.columns]
    true_names = [name for name in CPI_COLUMNS if name in truth.columns]
    if shared := [name for name in row_names if name in true_names]:
        row_names = true_names = shared
    elif not (row_names and true_names):
        row_names = true_names = []
    _require_one_cube_a_label(rows, row_names, truth)
    _require_one_cube_a_label(truth, true_names, rows)
    listed, true = _indices(_labels(rows, row_names)), _indices(_labels(truth, true_names))
    none = np.empty(0, int)
    if rows.search is not None and true_names:  # A search is of its CPI even if it has found nothing.
        listed = listed or {str(rows.search.attrs["cpi"]): none}
    if listed and true and not listed.keys() & true.keys():
        raise StapcovError(
            f"{rows.name} is of {row_names[0]} {', '.join(list(listed)[:5])}, and {truth.name} of {true_names[0]} "
            f"{', '.join(list(true)[:5])}. Give the list's own truth, or number them alike."
        )
    scored = listed if len(listed) == 1 else listed | true
    return [OneCpi(listed.get(label, none), true.get(label, none)) for label in scored]
