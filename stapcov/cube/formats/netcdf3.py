"""netCDF-3, in its classic and 64-bit offset forms."""

import os
import warnings
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import IO, Any

import numpy as np

from stapcov.cube.formats.conventions import DEFAULT_FILL, Encoding
from stapcov.cube.formats.members import Contents, Key, array_member
from stapcov.support.errors import StapcovError
from stapcov.support.hdf5 import as_text
from stapcov.support.linalg import Array


def _attrs(item: Any) -> dict[str, Any]:
    attrs = item._attributes  # SciPy has no public way to list them.
    return {name: as_text(value) if isinstance(value, bytes) else value for name, value in attrs.items()}


def _read(dataset: Any, name: str, encoding: Encoding, key: Key) -> Array:
    return encoding.decode(np.array(dataset.variables[name].data[key]))


def read_netcdf3(file: IO[bytes], stack: ExitStack) -> Contents:
    from scipy.io import netcdf_file

    os.lseek(file.fileno(), 0, os.SEEK_SET)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy warns when it cannot unmap a file that it failed to read.
        try:
            # It closes the file that it is given.
            own_file = stack.enter_context(os.fdopen(os.dup(file.fileno()), "rb"))
            dataset = stack.enter_context(netcdf_file(own_file, mmap=True))
        except Exception as error:
            failure = str(error)
        else:
            failure = ""
    if failure:
        raise StapcovError(f"the netCDF-3 file is truncated or damaged ({failure}). Copy or write it again.")
    members = {}
    for name, variable in dataset.variables.items():
        own, dtype = _attrs(variable), variable.data.dtype
        encoding = Encoding.of(own, None if Encoding.of(own).sign else DEFAULT_FILL.get(dtype.str[1:]))
        member = array_member(name, variable.data.shape, dtype, partial(_read, dataset, name, encoding))
        members[name] = replace(member, labels=variable.dimensions, attrs=_attrs(dataset) | own)
    return Contents("netCDF-3", members, _attrs(dataset))
