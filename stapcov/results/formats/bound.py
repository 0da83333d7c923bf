"""Results of `bound`: one row a draw, and the bound's mean over the draws of each K."""

from collections.abc import Iterator

import numpy as np

from stapcov.radar.bound import bound_epsilon, relative_bound
from stapcov.results.formats.base import Format, Table, all_rows
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled

_COLUMNS = ["K", "c_db", "epsilon", "relative_bound", "gamma"]


def _summarise(data: Datasets) -> dict[str, Labelled]:
    sizes, c = data.read("K"), 10 ** (data.read("c_db") / 10)
    largest, trace = (data.read(f"draws/{name}").reshape(len(sizes), -1, 1) for name in ("largest_eigenvalue", "trace"))
    summary = {}
    for name, formula in (("epsilon", bound_epsilon), ("relative_bound", relative_bound)):
        means = [
            formula(data.attrs["p"], K, c, top, total).mean(axis=0)
            for K, top, total in zip(sizes, largest, trace, strict=True)
        ]
        summary[name] = Labelled(np.array(means), ("K", "c_db"))
    return summary


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if done.stop == len(all_rows(data)):
        sizes, levels, summary = data.read("K"), data.read("c_db"), _summarise(data)
        for i, j in np.ndindex(len(sizes), len(levels)):
            bounds = (values[i, j] for values, _ in summary.values())
            gamma = 2 if sizes[i] >= data.attrs["p"] else 1
            yield dict(zip(_COLUMNS, (sizes[i], levels[j], *bounds, gamma), strict=True))


def _describe(data: Datasets) -> list[tuple[str, str]]:
    matrix = "p = {p}, {spikes} spikes up to {strongest_db:g} dB, bandsize {bandsize}".format_map(data.attrs)
    return [("Matrix", matrix), ("Draws", f"{data.attrs['trials']} at each K")]


FORMAT = Format({".csv": Table(lambda data: _COLUMNS, _rows)}, _describe, _summarise)
