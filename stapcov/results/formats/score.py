"""Results of `score`: a row for each true mover, and for each other row of the list."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stapcov.results.formats.base import Format, Table
from stapcov.results.tables import Datasets, Row
from stapcov.support.linalg import Array


def _names(data: Datasets) -> dict[str, str]:
    """The dataset of each column."""
    return json.loads(data.attrs["columns"])


def _cells(heading: str, values: Array) -> list[Any]:
    """A column as a table shows it. Whole numbers are stored as floats, so that some can be missing."""
    if values.dtype.kind != "f":
        return [None if value == "" else value for value in values.tolist()]
    is_measure = heading.removeprefix("true_").startswith(("doppler", "azimuth"))
    if is_measure or (np.nan_to_num(values) % 1).any():
        return values.tolist()
    return [int(value) if math.isfinite(value) else None for value in values.tolist()]


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    columns = {heading: _cells(heading, data.read(name)) for heading, name in _names(data).items()}
    for index in done:
        yield {heading: cells[index] for heading, cells in columns.items()}


def _rms_errors(data: Datasets, found: Array) -> str:
    """Over the pairs that have each error: an azimuth may be unknown."""
    words = []
    for name, unit in (("range_bin", "bins"), ("doppler", "in Doppler"), ("azimuth", "deg")):
        errors = data.read(f"{name}_error")[found]
        known = errors[np.isfinite(errors)]
        words.append(f"{np.sqrt(np.mean(known**2)):.2g} {unit}" if len(known) else f"no {name} to compare")
    return ", ".join(words)


def _describe(data: Datasets) -> list[tuple[str, str]]:
    outcome, attrs = data.read("outcome"), data.attrs
    counts = ", ".join(f"{np.sum(outcome == each)} {each}" for each in ("found", "missed", "false"))
    if attrs["outside"]:
        counts += f"; {attrs['outside']} more lie outside the search"
    lines = [("List", attrs["source"]), ("Against", attrs["truth"]), ("Within", attrs["tolerance"]), ("Truth", counts)]
    if attrs.get("clutter_rows"):  # Release 0.3.0 did not count them.
        lines.append(("Left out", f"{attrs['clutter_rows']} of kind clutter"))
    found = outcome == "found"
    if found.any():
        lines.append(("RMS error", _rms_errors(data, found)))
    return lines


FORMAT = Format(
    {".csv": Table(lambda data: list(_names(data)), _rows)}, _describe, omitted=lambda data: list(_names(data))[7:]
)
