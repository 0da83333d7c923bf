"""MAT files up to v7. They cannot be read in part, so they are loaded whole.

SciPy reads v4. Later ones are parsed here, because SciPy rounds complex doubles that are stored as 32-bit
integers to single precision, and gives up a whole struct for one piece of text that it cannot decode.
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import IO

import numpy as np

from stapcov.cube.formats.members import Contents, Key, Member, array_member, join_parts
from stapcov.support.errors import StapcovError, in_brackets
from stapcov.support.linalg import Array

_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_COMPRESSED = 15  # The data type miCOMPRESSED.
_CELL = 1  # The class mxCELL_CLASS.
_STRUCT = 2  # The class mxSTRUCT_CLASS.
_COMPLEX = 0x800  # A bit of the array's flags.
_NUMBERS = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), start=6))
_OTHERS = {3: "object", 4: "text", 5: "sparse", 16: "function_handle", 17: "object"}


def read_mat(file: IO[bytes], version: str) -> Contents:
    try:
        members = list(_version_4(file) if version == "MAT v4" else _version_5(memoryview(file.read())))
    except MemoryError:
        raise StapcovError(
            "the MAT file does not fit in memory. Save it with -v7.3, which can be read in part."
        ) from None
    except Exception as error:  # A damaged file can fail in many ways.
        raise StapcovError(
            f"the MAT file is truncated or damaged{in_brackets(error)}. Copy it again, or save it with -v7.3."
        ) from None
    return Contents(version, {member.path: member for member in members})


def _version_4(file: IO[bytes]) -> Iterator[Member]:
    from scipy.io import loadmat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        variables = loadmat(file)
    for name, value in variables.items():
        if type(value) is np.ndarray:
            yield array_member(name, value.shape, value.dtype, value.__getitem__)
        else:
            yield Member(name, (), "other", "sparse")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type and the bytes of each data element."""
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # Up to four bytes are kept in the tag itself.
            kind, size, start, at = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, at = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > len(data):
            raise ValueError("an array runs past its end")
        yield kind, data[start : start + size]


def _version_5(data: memoryview) -> Iterator[Member]:
    order = {b"IM": "<", b"MI": ">"}[bytes(data[126:128])]
    for kind, body in _elements(data[128:], order):
        # Some writers overstate the length inside a compressed element, so that one is not checked.
        yield from _array(memoryview(zlib.decompress(body))[8:] if kind == _COMPRESSED else body, order, None)


def _array(data: memoryview, order: str, path: str | None) -> Iterator[Member]:
    """`path` is None for a variable, which has a name of its own."""
    if not len(data):
        yield Member(path or "", (0, 0), "other", "empty")
        return
    elements = _elements(data, order)

    def numbers() -> Array:
        kind, body = next(elements)
        return np.frombuffer(body, order + _STORED[kind])

    flags = int(numbers()[0])
    matlab_class = flags & 0xFF
    shape = () if matlab_class == 17 else tuple(numbers().tolist())  # An opaque object has no shape.
    name = bytes(next(elements)[1]).decode("utf-8", "replace")
    if not (path := path or name):  # The workspace of function handles.
        return
    if matlab_class == _CELL:
        for index in range(math.prod(shape)):
            yield from _array(next(elements)[1], order, f"{path}/{index}")
    elif matlab_class == _STRUCT:
        width, packed = int(numbers()[0]), bytes(next(elements)[1])
        fields = [
            packed[at : at + width].partition(b"\0")[0].decode("utf-8", "replace")
            for at in range(0, len(packed), width or 1)
        ]
        for index in range(math.prod(shape) if fields else 0):
            suffix = f"/{index}" if math.prod(shape) > 1 else ""
            for field in fields:
                yield from _array(next(elements)[1], order, f"{path}/{field}{suffix}")
    elif matlab_class in _NUMBERS:
        parts = [numbers().reshape(shape, order="F") for _ in range(2 if flags & _COMPLEX else 1)]
        yield _numeric(path, parts, np.dtype(_NUMBERS[matlab_class]))
    else:
        yield Member(path, shape, "other", _OTHERS.get(matlab_class, "unreadable"))


def _numeric(path: str, parts: list[Array], dtype: np.dtype) -> Member:
    """An array of its real part and, if there are two `parts`, its imaginary part."""
    is_complex = len(parts) == 2

    def read(key: Key) -> Array:
        real = parts[0][key]
        return join_parts(real, parts[1][key]) if is_complex else real.astype(dtype)

    read_dtype = np.result_type(dtype, np.complex64) if is_complex else dtype
    return array_member(path, parts[0].shape, read_dtype, read)
