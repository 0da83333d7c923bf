"""Reading result files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import yaml

from stapcov.results.header import FORMAT_VERSION
from stapcov.support.errors import StapcovError, naming_file, unknown
from stapcov.support.hdf5 import READ_ERRORS, open_hdf5
from stapcov.support.linalg import Array


class Result(Mapping[str, Array]):
    """A result file, from `read_result`. ``result[name]`` reads a whole dataset, and `read` a part.

    Attributes:
        attrs: The root attributes.
        command: The command that wrote it.
        shapes, dims: The shape and the axis names of each dataset.
    """

    def __init__(self, path: Path, file: h5py.File) -> None:
        self.path = path
        self.attrs = {
            key: value.item() if isinstance(value, np.generic) else value for key, value in file.attrs.items()
        }
        self.command: str = self.attrs["format"].removeprefix("stapcov-")
        names: list[str] = []
        file.visit(names.append)
        datasets = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
        self.shapes: dict[str, tuple[int, ...]] = {name: dataset.shape for name, dataset in datasets.items()}
        self.dims = {name: tuple(axis.label for axis in dataset.dims) for name, dataset in datasets.items()}

    @property
    def config(self) -> dict[str, Any]:
        """The options that repeat the run."""
        return yaml.safe_load(self.attrs["config"])

    def read(self, name: str, index: Any = ()) -> Array:
        """Read ``dataset[index]`` and no more. Text comes back as str."""
        with naming_file(self.path):
            if name not in self.shapes:
                raise StapcovError(unknown("dataset", name, self.shapes))
            with open_hdf5(self.path) as file:
                if h5py.check_string_dtype(file[name].dtype):
                    return np.array(file[name].asstr("utf-8")[index], str)
                return file[name][index]

    def __getitem__(self, name: str) -> Array:
        if name not in self.shapes:
            raise KeyError(name)
        return self.read(name)

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    def __iter__(self) -> Iterator[str]:
        return iter(self.shapes)

    def __len__(self) -> int:
        return len(self.shapes)


def read_result(path: str | Path) -> Result:
    """Open a file that stapcov wrote. No data is read until it is asked for, and nothing needs closing.

    Raises:
        StapcovError: If it is not such a file, or if a later release wrote it in a newer format.
    """
    path = Path(path)
    with naming_file(path):
        if not path.is_file():
            unfinished = path.suffix == ".partial" or Path(f"{path}.partial").is_dir()
            remedy = "Its run did not finish: run it again with --resume" if unfinished else "Check the path"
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
                return Result(path, file)
        except StapcovError:
            raise
        except READ_ERRORS as error:
            raise StapcovError(f"the result is damaged ({error}). Copy it or compute it again.") from None
