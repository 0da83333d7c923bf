"""netCDF-3, in its classic and 64-bit offset forms."""

import math
import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from stapcov.cube.formats.conventions import DEFAULT_FILL, Encoding
from stapcov.cube.formats.members import Contents, Key, array_member
from stapcov.support.errors import StapcovError, in_brackets
from stapcov.support.hdf5 import as_text
from stapcov.support.linalg import Array


def _texts(attrs: dict[str, Any]) -> dict[str, Any]:
    return {name: as_text(value) if isinstance(value, bytes) else value for name, value in attrs.items()}


def _open(file: IO[bytes], attrs: dict[str | None, dict[str, Any]]) -> Any:
    """It fills `attrs` by variable, with the file's own under None."""
    from scipy.io import netcdf_file  # Slow to import.

    extents = []

    class Reader(netcdf_file):  # type: ignore[misc]
        """SciPy's sets attributes on its own objects, where `mode` or `data` break them, and trusts every offset."""

        def _read_gatt_array(self) -> None:
            attrs[None] = _texts(self._read_att_array())

        def _read_var(self) -> tuple[Any, ...]:
            name, dimensions, shape, own, typecode, size, dtype, begin, padded = super()._read_var()
            attrs[name] = _texts(own)
            if self._recs or None not in shape:
                extents.append((begin, begin + size * math.prod(filter(None, shape))))
            return name, dimensions, shape, {}, typecode, size, dtype, begin, padded

        def _read_var_array(self) -> None:
            super()._read_var_array()
            edges = [self.fp.tell(), *(edge for extent in sorted(extents) for edge in extent)]
            if edges != sorted(edges):
                raise ValueError("a variable overlaps the header or another variable")

    return Reader(file, mmap=True)


def _read(dataset: Any, name: str, encoding: Encoding, key: Key) -> Array:
    return encoding.decode(np.array(dataset.variables[name].data[key]))


def read_netcdf3(file: IO[bytes], stack: ExitStack) -> Contents:
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    attrs: dict[str | None, dict[str, Any]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy warns when it cannot unmap a file that it failed to read.
        try:
            own_file = stack.enter_context(os.fdopen(os.dup(file.fileno()), "rb"))  # SciPy closes what it is given.
            dataset, cause = stack.enter_context(_open(own_file, attrs)), ""
        except Exception as error:
            dataset, cause = None, in_brackets(error)
    if dataset is None:
        raise StapcovError(f"the netCDF-3 file is truncated or damaged{cause}. Copy or write it again.")
    members = {}
    for name, variable in dataset.variables.items():
        own, dtype = attrs[name], variable.data.dtype
        encoding = Encoding.of(own, None if Encoding.of(own).sign else DEFAULT_FILL.get(dtype.str[1:]))
        member = array_member(name, variable.data.shape, dtype, partial(_read, dataset, name, encoding))
        members[name] = replace(member, labels=variable.dimensions, attrs=attrs[None] | own)
    return Contents("netCDF-3", members, attrs[None])
