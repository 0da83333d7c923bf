"""A result under way in memory, for a call that names no output."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from stapcov.results.formats import format_of
from stapcov.results.header import Header
from stapcov.results.result import Result
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting


def _fetch(datasets: Mapping[str, Labelled], name: str, index: Any) -> Array:
    values = datasets[name].values[index]
    return np.char.decode(values) if values.dtype.kind == "S" else values.copy()


def held(attrs: dict[str, Any], datasets: Mapping[str, Labelled]) -> Result:
    shapes = {name: dataset.values.shape for name, dataset in datasets.items()}
    dims = {name: dataset.dims for name, dataset in datasets.items()}
    return Result(None, attrs, shapes, dims, partial(_fetch, datasets))


class RowArrays:
    """Takes rows as a RowFile does, but only in this process."""

    def __init__(self, header: Header, rows: int) -> None:
        # Twice over, since reading a dataset copies it.
        needed = 2 * rows * sum(field.row_bytes for field in header.fields.values())
        require_memory(
            needed,
            "the result",
            f"Give {setting('output')} to write it to a file as it comes, or take fewer range bins.",
        )
        self._header = header
        self.arrays = {name: np.zeros((rows, *field.shape), field.dtype) for name, field in header.fields.items()}

    def write(self, start: int, arrays: Mapping[str, Array]) -> int:
        for name, rows in self.arrays.items():
            rows[start : start + len(arrays[name])] = arrays[name]
        return 0

    def _result(self, more: Mapping[str, Labelled]) -> Result:
        filled = {name: Labelled(rows, self._header.fields[name].dims) for name, rows in self.arrays.items()}
        return held(self._header.root_attrs(), dict(sorted({**filled, **self._header.fixed, **more}.items())))

    def finish(self) -> Result:
        return self._result(format_of(self._header.command).summarise(self._result({})))
