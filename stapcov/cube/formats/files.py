"""Opening a file of any supported format, which is told from its content."""

import hashlib
import os
import stat
import struct
import sys
import weakref
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

import h5py

from stapcov.cube.formats.hdf5 import read_hdf5
from stapcov.cube.formats.mat import read_mat
from stapcov.cube.formats.members import Contents
from stapcov.cube.formats.netcdf3 import read_netcdf3
from stapcov.cube.formats.npy import read_npy, read_npz
from stapcov.cube.formats.unpacking import spool, unpack
from stapcov.support.errors import STANDARD_INPUT, StapcovError, naming_file
from stapcov.support.hdf5 import READ_ERRORS, open_hdf5
from stapcov.support.spelling import setting

_SAMPLES = 128  # The digest of a large file reads it at so many places.
_SAMPLE_BYTES = 32 << 10  # It reads this much at each.
_IMPOSTORS = {
    (b"<!doctype html", b"<html", b"<?xml"): "a web page, not data: the download failed. Download it again",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data. Run `git lfs pull`",
    (b"(\xb5/\xfd",): "compressed with Zstandard. Unpack it first, or pipe it in as '-'",
    (b"cdf\5",): "netCDF-3 with 64-bit data (CDF-5). Convert it with `nccopy -k nc4`",
    (b"# created by octave", b"octave-1-"): "in Octave's own format. Save it with `save -v7` or `save -hdf5`",
}


def open_contents(path: str | Path, read_raw: Callable[[IO[bytes]], Contents] | None = None) -> Contents:
    """List a file's members. The caller closes ``resources``. `read_raw` reads a file that has no header."""
    with naming_file(path), ExitStack() as stack:
        try:
            file, seekable_path = _open(path, stack)
            digests = [_digest(file, whole=seekable_path is None)]
            stamps = [_stamp(file)] if seekable_path else []
            file, packing = unpack(file, stack)
            contents = read_raw(file) if read_raw else _read(file, None if packing else seekable_path, stack)
            for name in contents.linked:
                with open(name, "rb") as linked:
                    digests.append(_digest(linked, whole=False))
                    stamps.append(_stamp(linked))
        except OSError as error:
            raise StapcovError(f"cannot be read: {error.strerror or error}. Check the path.") from None
        if packing:
            contents.format += f", in {packing}"
        contents.digest, contents.stamp = lambda: "".join(digests), " ".join(stamps)
        contents.path, contents.resources = str(path), stack.pop_all()
        weakref.finalize(contents, contents.resources.close)  # A notebook seldom closes its cubes.
        return contents


def split_reference(reference: str) -> tuple[str, str]:
    """Split ``FILE:DATASET``, either of which may hold colons. The file is '' if no start of it is one."""
    parts = reference.split(":")
    for count in range(len(parts), 0, -1):
        file = ":".join(parts[:count])
        if os.path.isfile(file):
            return file, ":".join(parts[count:])
    return "", reference


def _open(path: str | Path, stack: ExitStack) -> tuple[IO[bytes], Path | None]:
    if str(path) == STANDARD_INPUT:
        if sys.stdin.isatty():
            raise StapcovError("nothing is piped in. Pipe a cube, or name its file.")
        stream: IO[bytes] = sys.stdin.buffer
    else:
        stream = stack.enter_context(Path(path).open("rb"))  # noqa: SIM115
        if stat.S_ISREG(os.fstat(stream.fileno()).st_mode):
            return stream, Path(path)
    return spool(stream, stack), None


def _at(file: IO[bytes], offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _stamp(file: IO[bytes]) -> str:
    status = os.fstat(file.fileno())
    return f"{status.st_mtime_ns} {status.st_ctime_ns}"


def _digest(file: IO[bytes], whole: bool) -> str:
    size = os.fstat(file.fileno()).st_size
    stride = _SAMPLE_BYTES if whole else max(_SAMPLE_BYTES, size // _SAMPLES)
    digest = hashlib.sha256(str(size).encode())
    for offset in range(0, size, stride):
        digest.update(_at(file, offset, _SAMPLE_BYTES))
    return digest.hexdigest()


def _is_mat4(head: bytes) -> bool:
    """MAT v4 has no signature, only a plausible first header."""
    for order, machine in (("<", 0), (">", 1)):
        code, rows, columns, imaginary, name_length = struct.unpack(f"{order}5i", head[:20].ljust(20, b"\xff"))
        plausible = code // 1000 == machine and code % 1000 <= 52 and min(rows, columns) >= 0
        if plausible and imaginary in (0, 1) and 1 < name_length <= 64:
            return True
    return False


def is_binary(path: str) -> bool:
    """Whether it is a file of arrays, and so not to be read as text."""
    with suppress(OSError):
        if os.path.isfile(path):  # A pipe can be read only once.
            with open(path, "rb") as file:
                head = file.read(20)
            signatures = b"MATLAB", b"CDF", b"\x93NUMPY", b"PK", b"\x1f\x8b", b"BZh", b"\xfd7zXZ"
            return head.startswith(signatures) or _is_mat4(head) or bool(h5py.is_hdf5(path))
    return False


def _read(file: IO[bytes], path: Path | None, stack: ExitStack) -> Contents:
    user_blocks = (512 << n for n in range((os.fstat(file.fileno()).st_size // 512).bit_length()))
    is_hdf5 = any(_at(file, offset, 8) == b"\x89HDF\r\n\x1a\n" for offset in (0, *user_blocks))
    head = _at(file, 0, 128)
    file.seek(0)
    if not head:
        raise StapcovError("the file is empty. Copy or download it again.")
    if head.startswith(b"\x93NUMPY"):
        return read_npy(file)
    if head.startswith(b"PK\3\4"):
        return read_npz(file, stack)
    if head.startswith((b"CDF\1", b"CDF\2")):
        return read_netcdf3(file, stack)
    if head[124:] in (b"\0\1IM", b"\1\0MI") or head.startswith(b"MATLAB 5.0"):
        return read_mat(file, "MAT v5 to v7")
    if is_hdf5 or head.startswith(b"MATLAB 7.3"):
        hdf5 = stack.enter_context(open_hdf5(path or file))
        try:
            return read_hdf5(hdf5, matlab=head.startswith(b"MATLAB"))
        except READ_ERRORS as error:
            raise StapcovError(f"the HDF5 file is damaged ({error}). Copy or write it again.") from None
    if _is_mat4(head):
        return read_mat(file, "MAT v4")
    for starts, what in _IMPOSTORS.items():
        if head.removeprefix(b"\xef\xbb\xbf").lstrip().lower().startswith(starts):
            raise StapcovError(f"the file is {what}.")
    raise StapcovError(
        "the file is not HDF5, netCDF, MAT, .npy or .npz. "
        f"If it is a capture with no header, give {setting('raw')} and {setting('axes')}."
    )
