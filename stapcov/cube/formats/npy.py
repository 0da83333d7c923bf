"""NumPy's .npy files, and .npz archives of them."""

import math
import os
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import IO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from stapcov.cube.formats.members import Contents, Key, Member, array_member
from stapcov.cube.formats.unpacking import UNPACK_ERRORS, require_space, spool
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array


class ArrayInFile(NamedTuple):
    """Where an array lies in a file."""

    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    offset: int

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def member(self, name: str, file: Callable[[], IO[bytes]]) -> Member:
        def read(key: Key) -> Array:
            # A fresh map for each read, so that pages already read do not stay in this process.
            order = "F" if self.fortran_order else "C"
            return np.array(np.memmap(file(), self.dtype, "r", self.offset, self.shape, order)[key])  # type: ignore[call-overload]

        return array_member(name, self.shape, self.dtype, read)


def _header(file: IO[bytes]) -> ArrayInFile:
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        return ArrayInFile(*read_header(file), file.tell())
    except Exception as error:  # The header is parsed as Python source, with all the errors of that.
        raise StapcovError(f"the .npy header is damaged ({error}). Save the array again.") from None


def read_npy(file: IO[bytes]) -> Contents:
    block = _header(file)
    if block.dtype.hasobject:
        raise StapcovError("the .npy file holds pickled objects. Save the complex array itself with numpy.save.")
    if os.fstat(file.fileno()).st_size < block.end:
        raise StapcovError("the .npy file is truncated. Copy or download it again.")
    return Contents("NumPy .npy", {"array": block.member("array", lambda: file)})


def _archived(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, stack: ExitStack) -> Member:
    """It is unpacked, and so checked, when it is first read."""
    name = entry.filename.removesuffix(".npy")
    with archive.open(entry) as stream:
        block = _header(stream)
    if block.dtype.hasobject:
        return Member(name, block.shape, "other", "pickled objects")

    @cache
    def unpacked() -> IO[bytes]:
        require_space(max(block.end, entry.file_size), f"{name} in the .npz archive")
        if entry.file_size < block.end:
            raise StapcovError(f"{name} in the .npz archive is truncated. Copy or save it again.")
        with archive.open(entry) as stream:
            return spool(stream, stack)

    return block.member(name, unpacked)


def read_npz(file: IO[bytes], stack: ExitStack) -> Contents:
    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
        spools = stack.enter_context(ExitStack())  # It is filled later, when the caller has moved the stack.
        members = [_archived(archive, entry, spools) for entry in archive.infolist() if entry.filename.endswith(".npy")]
    except (*UNPACK_ERRORS, RuntimeError) as error:
        raise StapcovError(f"the zip or .npz archive is truncated or damaged ({error}). Copy it again.") from None
    if not members:
        raise StapcovError("the file is a zip archive that holds no .npy file. Unpack it first.")
    return Contents("NumPy .npz", {member.path: member for member in members})
