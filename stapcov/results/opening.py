"""Opening a file that stapcov wrote, or saying why it is none."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from stapcov.results.header import FORMAT_VERSION
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.hdf5 import READ_ERRORS, open_hdf5
from stapcov.support.spelling import setting


@contextmanager
def open_result(path: Path) -> Iterator[h5py.File]:
    with naming_file(path):
        if not path.is_file():
            unfinished = path.suffix == ".partial" or Path(f"{path}.partial").is_dir()
            remedy = (
                f"Its run did not finish: run it again with {setting('resume', True)}"
                if unfinished
                else "Check the path"
            )
            raise StapcovError(f"there is no such file. {remedy}.")
        foreign = StapcovError("this is not a stapcov result. Give an .h5 file that stapcov wrote.")
        try:
            if not h5py.is_hdf5(path):
                raise foreign
            with open_hdf5(path) as file:
                if not str(file.attrs.get("format")).startswith("stapcov-"):
                    raise foreign
                if file.attrs["format_version"] > FORMAT_VERSION:
                    raise StapcovError(
                        f"its format version is {file.attrs['format_version']}, and this release reads up to "
                        f"{FORMAT_VERSION}. Upgrade stapcov."
                    )
                yield file
        except StapcovError:
            raise
        except READ_ERRORS as error:
            raise StapcovError(f"the result is damaged ({error}). Copy it or compute it again.") from None


def root_attrs(file: h5py.File) -> dict[str, Any]:
    return {key: value.item() if isinstance(value, np.generic) else value for key, value in file.attrs.items()}


def earlier_attrs(path: Path) -> dict[str, Any]:
    """The attributes of the result that lies at `path`. They are empty if none does."""
    with suppress(StapcovError), open_result(path) as file:
        return root_attrs(file)
    return {}
