"""Opening HDF5 files for reading, on file systems of every sort."""

import errno
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import h5py

from stapcov.support.errors import StapcovError

# What h5py raises, depending on where in a file the damage lies.
READ_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError)
# How NFS, Lustre and others say that they have no locks. A reader can do without.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def _open(path: Path, stack: ExitStack) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN or "already open for write" in str(error):
            raise StapcovError("another program has the file open for writing. Close it there first.") from None
        if error.errno not in _NO_LOCKS and not re.search(r"\block", str(error)):
            raise
    try:
        return h5py.File(path, "r", locking=False)
    except OSError:  # HDF5_USE_FILE_LOCKING overrides that request, but a Python file is never locked.
        return h5py.File(stack.enter_context(path.open("rb")), "r")


@contextmanager
def open_hdf5(source: Path | IO[bytes]) -> Iterator[h5py.File]:
    with ExitStack() as stack:
        try:
            file = _open(source, stack) if isinstance(source, Path) else h5py.File(source, "r")
        except OSError as error:
            if "truncated" in str(error):
                raise StapcovError("the HDF5 file is truncated. Copy or download it again.") from None
            raise StapcovError(f"the HDF5 file cannot be opened ({error}). Copy or write it again.") from None
        yield stack.enter_context(file)


def as_text(value: Any) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
