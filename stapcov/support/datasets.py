"""Datasets whose axes have names."""

import math
from typing import Any, NamedTuple

import numpy as np

from stapcov.support.linalg import Array

# The type of a field that holds a word or a short phrase.
TEXT = "S80"


class Field(NamedTuple):
    """A dataset that has one row a unit of work. `shape` is that of one row, and `dims` names every axis."""

    dtype: str
    dims: tuple[str, ...]
    shape: tuple[int, ...] = ()

    @property
    def row_bytes(self) -> int:
        return math.prod(self.shape) * np.dtype(self.dtype).itemsize


class Labelled(NamedTuple):
    """A dataset that is held in memory, and the names of its axes."""

    values: Array
    dims: tuple[str, ...]


def axis(name: str, values: Any) -> dict[str, Labelled]:
    return {name: Labelled(np.asarray(values), (name,))}
