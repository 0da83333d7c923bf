"""NumPy's .npy files."""

import math
import os
from typing import IO

import numpy as np
from numpy.lib import format as npy

from stapcov.cube.formats.members import Contents, Key, array_member
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array


def read_npy(file: IO[bytes]) -> Contents:
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except Exception as error:  # The header is parsed as Python source, with all the errors of that.
        raise StapcovError(f"the .npy header is damaged ({error}). Save the array again.") from None
    if dtype.hasobject:
        raise StapcovError("the .npy file holds pickled objects. Save the complex array itself with numpy.save.")
    offset = file.tell()
    if os.fstat(file.fileno()).st_size < offset + math.prod(shape) * dtype.itemsize:
        raise StapcovError("the .npy file is truncated. Copy or download it again.")

    def read(key: Key) -> Array:
        # A fresh map for each read, so that pages already read do not stay in this process.
        return np.array(np.memmap(file, dtype, "r", offset, shape, "F" if fortran_order else "C")[key])

    return Contents("NumPy .npy", {"array": array_member("array", shape, dtype, read)})
