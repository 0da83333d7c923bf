"""Results of `score`: a row for each true mover, and for each other row of the list."""

import json
from collections.abc import Iterator

import numpy as np

from stapcov.results.formats.base import Format, Table
from stapcov.results.tables import Datasets, Row


def _names(data: Datasets) -> dict[str, str]:
    """The dataset of each column."""
    return json.loads(data.attrs["columns"])


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    columns = {heading: data.read(name).tolist() for heading, name in _names(data).items()}
    for heading, values in columns.items():  # Whole numbers are stored as floats, so that some can be missing.
        counts = all(isinstance(value, float) and (value != value or value.is_integer()) for value in values)
        if counts and not heading.removeprefix("true_").startswith(("doppler", "azimuth")):
            columns[heading] = [int(value) if value == value else None for value in values]
    for index in done:
        yield {heading: values[index] if values[index] != "" else None for heading, values in columns.items()}


def _describe(data: Datasets) -> list[tuple[str, str]]:
    outcome, attrs = data.read("outcome"), data.attrs
    outside = f"; {attrs['outside']} more lie outside the search" * bool(attrs["outside"])
    counts = ", ".join(f"{np.sum(outcome == each)} {each}" for each in ("found", "missed", "false"))
    lines = [("List", attrs["source"]), ("Against", attrs["truth"]), ("Within", attrs["tolerance"])]
    lines.append(("Truth", counts + outside))
    if (found := outcome == "found").any():
        errors = (
            np.sqrt(np.mean(data.read(f"{name}_error")[found] ** 2)) for name in ("range_bin", "doppler", "azimuth")
        )
        lines.append(("RMS error", "{:.2g} bins, {:.2g} in Doppler, {:.2g} deg".format(*errors)))
    return lines


SCORE = Format(
    {".csv": Table(lambda data: list(_names(data)), _rows)}, _describe, omitted=lambda data: list(_names(data))[7:]
)
