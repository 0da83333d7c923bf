"""A result: in a file, or in memory."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np
import yaml

from stapcov.results.copying import save
from stapcov.results.destination import result_path
from stapcov.results.formats import format_of
from stapcov.results.formats.base import all_rows
from stapcov.results.opening import open_result, root_attrs
from stapcov.results.tables import Row, plain
from stapcov.support.errors import StapcovError, UsageError, naming_file, unknown
from stapcov.support.hdf5 import BARE_DIMENSION, as_text, open_hdf5
from stapcov.support.linalg import Array

if TYPE_CHECKING:
    import xarray


class Result(Mapping[str, Array]):
    """The datasets of a run. ``result[name]`` gives a whole one, and `read` a part.

    Attributes:
        path: Its file, or None if it lies in memory.
        attrs: The root attributes.
        command: The command that made it.
        shapes, dims: The shape and the axis names of each dataset.
        warnings: What the command would have warned of. A file does not keep these.
    """

    def __init__(
        self,
        path: Path | None,
        attrs: dict[str, Any],
        shapes: dict[str, tuple[int, ...]],
        dims: dict[str, tuple[str, ...]],
        fetch: Callable[[str, Any], Array],
    ) -> None:
        self.path, self.attrs, self.shapes, self.dims, self._fetch = path, attrs, shapes, dims, fetch
        self.command: str = attrs["format"].removeprefix("stapcov-")
        self.warnings: tuple[str, ...] = ()
        self.file_name = path.name if path else f"{self.command}.h5"  # What `save` calls it in a folder.
        self.inputs: tuple[str, ...] = ()  # The files that `save` must not replace.

    @property
    def config(self) -> dict[str, Any]:
        """The options that repeat the run."""
        return yaml.safe_load(self.attrs["config"])

    @property
    def name(self) -> str:
        """What messages call it."""
        return str(self.path or f"the {self.command} result")

    def read(self, name: str, index: Any = ()) -> Array:
        """Read ``dataset[index]`` and no more. Text comes back as str."""
        with naming_file(self.name):
            if name not in self.shapes:
                raise StapcovError(unknown("dataset", name, self.shapes))
            return self._fetch(name, index)

    def table(self, along: str | None = None) -> list[Row]:
        """The rows of the CSV file, as dicts of numbers and text, with None where a value is missing.

        A sweep has two further tables: `along` ``"doppler"`` and ``"azimuth"``.

        Example:
            >>> stapcov.sweep(K=[8, 16], trials=2, pulses="0:4", estimator="auto").table()[1]["K"]
            16
        """
        tables = format_of(self.command).tables
        table = tables.get(f".{along}.csv" if along else ".csv")
        if table is None:
            wanted = f"table along {along}" if along else "table"
            raise UsageError(f"a {self.command} result has no {wanted}.")
        columns = table.columns(self)
        return [{column: plain(row[column]) for column in columns} for row in table.rows(self, all_rows(self))]

    def to_xarray(self) -> "xarray.Dataset":
        """All datasets, with their axes as coordinates. ``details/mu`` becomes ``details_mu``. Needs xarray."""
        try:
            import xarray
        except ImportError:
            raise StapcovError("to_xarray needs xarray. Run `pip install xarray`.") from None
        variables = {name.replace("/", "_"): (self.dims[name], values) for name, values in self.items()}
        return xarray.Dataset(variables, attrs=self.attrs)

    def save(self, output: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the files that the command would have written, and return the path of the HDF5 file.

        `force` lets them replace files that are not earlier results.
        """
        return save(self, result_path(fspath(output), self.file_name), self.inputs, force)

    def __repr__(self) -> str:
        lines = [f"<Result of {self.command}, in {self.path or 'memory'}>"]
        lines += [f"{label}: {text}" for label, text in format_of(self.command).describe(self)]
        return "\n".join([*lines, f"Datasets: {', '.join(self)}", *(f"Warning: {each}" for each in self.warnings)])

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


def _fetch(path: Path, name: str, index: Any) -> Array:
    with open_hdf5(path) as file:
        if h5py.check_string_dtype(file[name].dtype):
            return np.array(file[name].asstr("utf-8")[index], str)
        return file[name][index]


def _in_file(path: Path, file: h5py.File) -> Result:
    names: list[str] = []
    file.visit(names.append)
    datasets = {name: file[name] for name in names if isinstance(file[name], h5py.Dataset)}
    datasets = {
        name: each for name, each in datasets.items() if not as_text(each.attrs.get("NAME")).startswith(BARE_DIMENSION)
    }
    shapes = {name: dataset.shape for name, dataset in datasets.items()}
    dims = {name: tuple(axis.label for axis in dataset.dims) for name, dataset in datasets.items()}
    if "draws/values" in dims:  # Release 0.1.0 called this axis beam, which is also the name of a dataset.
        dims["draws/values"] = ("draw", "estimator", "beam_number")
    return Result(path, root_attrs(file), shapes, dims, partial(_fetch, path.absolute()))


def as_result(given: Any) -> Result:
    return given if isinstance(given, Result) else read_result(given)


def read_result(path: str | Path) -> Result:
    """Open a file that stapcov wrote. No data is read until it is asked for, and nothing needs closing.

    Raises:
        StapcovError: If it is not such a file, or if a later release wrote it in a newer format.
    """
    path = Path(path)
    with open_result(path) as file:
        return _in_file(path, file)
