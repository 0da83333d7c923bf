"""Opening HDF5 files for reading, on file systems of every sort."""

import errno
from pathlib import Path
from typing import IO, Any

import h5py

from stapcov.errors import StapcovError

# What h5py raises, depending on where in a file the damage lies.
READ_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or "already open for write" in str(error):
            raise StapcovError("another program has the file open for writing. Close it there first.") from None
        if "lock" not in str(error).replace("superblock", ""):
            raise
    # NFS, Lustre and others may have no locks (errno 37, 38 or 524). A reader can do without.
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:  # HDF5_USE_FILE_LOCKING overrides that request, but a Python file is never locked.
        return h5py.File(path.open("rb"), "r")


def open_hdf5(source: Path | IO[bytes]) -> h5py.File:
    try:
        return _open(source) if isinstance(source, Path) else h5py.File(source, "r")
    except OSError as error:
        if "truncated" in str(error):
            raise StapcovError("the HDF5 file is truncated. Copy or download it again.") from None
        raise StapcovError(f"the HDF5 file cannot be opened ({error}). Copy or write it again.") from None


def as_text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
