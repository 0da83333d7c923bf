"""Captures with no header: --raw gives the type of the samples, and --axes their shape."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np

from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.npy import ArrayInFile
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.options import build_options, integer, option, split_options
from stapcov.support.spelling import quoting, setting


@dataclass(frozen=True)
class _Options:
    offset: int = option(0, integer(0), "Bytes before the first sample")


def parse_raw(spec: str) -> tuple[np.dtype, int]:
    """The type and the offset of ``TYPE[:offset=BYTES]``."""
    name, _, rest = spec.partition(":")
    try:
        dtype = np.dtype(name.strip())
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "iufc" or name.strip() in ("int", "float", "complex"):
        raise UsageError(
            f"{quoting(setting('raw'), spec)} names no number type of a stated size. "
            "Give one such as int16, '>f4' or complex64."
        )
    return dtype, build_options(_Options, setting("raw"), split_options(rest, spec)).offset


def read_raw(spec: str, sizes: Sequence[Sequence[int | None]], file: IO[bytes]) -> Contents:
    """`sizes` are those of the parts of each axis, of which at most one in all is unknown."""
    dtype, offset = parse_raw(spec)
    length = os.fstat(file.fileno()).st_size - offset
    step = dtype.itemsize * math.prod(size or 1 for axis in sizes for size in axis)
    rest, spare = divmod(length, step)
    if length <= 0 or spare or (rest != 1 and all(all(axis) for axis in sizes)):
        raise StapcovError(
            f"its {max(length, 0)} bytes after the offset do not fit the sizes in {setting('axes')}, which take "
            f"{step} at a time. Check those sizes, and the type and offset in {setting('raw')}."
        )
    shape = tuple(math.prod(size or rest for size in axis) for axis in sizes)
    return Contents(
        "raw samples", {"samples": ArrayInFile(shape, False, dtype, offset).member("samples", lambda: file)}
    )
