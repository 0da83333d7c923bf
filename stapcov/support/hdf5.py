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
# How netCDF marks a dimension scale that has a name and a length, but no values.
BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
# How NFS, Lustre and others say that they have no locks. A reader can do without.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def _open_unclosed(path: Path) -> h5py.File:
    """A SWMR writer keeps its file readable at every moment, even if it dies. Others do not."""
    try:
        return h5py.File(path, "r", swmr=True)
    except OSError:
        raise StapcovError(
            "the file is marked as open for writing. Close it in the program that writes it, "
            "or run `h5clear -s` on it if that program has died."
        ) from None


def _open(path: Path, stack: ExitStack) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno == errno.EAGAIN:
            raise StapcovError("another program has the file open for writing. Close it there first.") from None
        if "already open for write" in str(error):
            return _open_unclosed(path)
        if error.errno not in _NO_LOCKS and not re.search(r"\block", str(error)):
            raise
    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:  # HDF5_USE_FILE_LOCKING overrides that request, but a Python file is never locked.
        if "already open for write" in str(error):
            return _open_unclosed(path)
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
