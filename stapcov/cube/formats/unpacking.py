"""Pipes and compressed files. Every format needs to seek, so they go through a nameless temporary file."""

import bz2
import gzip
import io
import lzma
import math
import os
import shutil
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import IO, Any

from numpy.lib import format as npy

from stapcov.support.errors import StapcovError
from stapcov.support.machine import describe_bytes

UNPACK_ERRORS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile)
_PACKERS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b\x08": ("gzip", gzip),
    b"BZh": ("bzip2", bz2),
    b"\xfd7zXZ": ("xz", lzma),
}
_STEP = 1 << 20
# How much is unpacked before its rate is trusted to foretell the whole.
_TRIAL = 256 << 20


def require_space(size: float, what: str) -> None:
    if size > (free := shutil.disk_usage(tempfile.gettempdir()).free):
        raise StapcovError(
            f"{what} unpacks to about {describe_bytes(size)}, and the disk of {tempfile.gettempdir()} has "
            f"{describe_bytes(free)} free. Set TMPDIR to a folder with room, or unpack it elsewhere."
        )


def spool(stream: IO[bytes], stack: ExitStack, watch: Callable[[int], None] = lambda written: None) -> IO[bytes]:
    """A copy that can seek. `watch` is told how much has been written."""
    try:
        copy = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        while data := stream.read(_STEP):
            copy.write(data)
            watch(copy.tell())
        copy.flush()
    except (*UNPACK_ERRORS, OSError) as error:
        if getattr(error, "errno", None) is None:
            raise StapcovError(f"the compressed data is truncated or damaged ({error}). Copy it again.") from None
        with suppress(OSError, NameError):
            copy.close()
        raise StapcovError(
            f"cannot be unpacked or copied to {tempfile.gettempdir()}: {error}. Set TMPDIR to a disk with free space."
        ) from None
    return copy


def _declared_size(head: bytes) -> int | None:
    """The size that an .npy or HDF5 file gives for itself."""
    with suppress(Exception):
        if head.startswith(b"\x93NUMPY"):
            stream = io.BytesIO(head)
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
            shape, _, dtype = read_header(stream)
            return math.prod(shape) * dtype.itemsize
        for block in (head, head[512:]):
            if block.startswith(b"\x89HDF") and block[13 if block[8] < 2 else 9] == 8:  # With 64-bit addresses.
                return struct.unpack_from("<Q", block, (40, 44, 28, 28)[block[8]])[0]
    return None


def unpack(file: IO[bytes], stack: ExitStack) -> tuple[IO[bytes], str]:
    """The file's content and the name of its compression, or the file itself and ''."""
    file.seek(0)
    start, packed = file.read(6), os.fstat(file.fileno()).st_size
    for magic, (name, module) in _PACKERS.items():
        if start.startswith(magic):
            return _unpacked(file, packed, name, module, stack), name
    return file, ""


def _unpacked(file: IO[bytes], packed: int, name: str, module: Any, stack: ExitStack) -> IO[bytes]:
    declared = None
    file.seek(0)
    with suppress(*UNPACK_ERRORS, OSError), module.open(file) as stream:
        declared = _declared_size(stream.read(4096))
    require_space(declared or 0, f"the {name} file")

    def watch(written: int) -> None:
        if written >= max(_TRIAL, 2 * (declared or 0)) and written % (16 * _STEP) == 0:
            require_space(written * packed / file.tell() - written, f"the rest of the {name} file")

    file.seek(0)
    with module.open(file) as stream:
        return spool(stream, stack, watch)
