"""Lists and truths, from results, cubes, CSV files and Python."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.formats.files import is_binary
from stapcov.cube.opening import contents_of, cube_in, inherit
from stapcov.cube.stated import is_simulated, stored_truth, truth_of_all_cpis, within_a_turn
from stapcov.detection.plane import Plane
from stapcov.detection.types import PLACE, Points
from stapcov.radar.description import radar_of
from stapcov.results.formats.targets import plane_of
from stapcov.results.opening import earlier_attrs
from stapcov.results.result import Result, as_result
from stapcov.settings.groups import Radar, Reading
from stapcov.support.csvfile import read_sheet
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

CPI_COLUMNS = ("cpi", "frame")
_UNDERSTOOD = ("kind", "source", *CPI_COLUMNS)  # Other columns are only carried along.
_LIMITS = {"doppler": (1.0, "in cycles a pulse, not in Hz or m/s"), "azimuth": (360.0, "in degrees")}


@dataclass(frozen=True)
class Listing:
    """Named columns, which hold at least `PLACE`.

    Attributes:
        plane: That of its radar, where it is known.
        search: The result of `targets` that it is from, if it is.
        notes: Warnings on how its file was read.
        clutter_rows: The count of rows of kind clutter that were left out.
    """

    name: str
    columns: dict[str, Array]
    plane: Plane | None = None
    search: Result | None = field(default=None, repr=False)
    notes: Sequence[str] = ()
    clutter_rows: int = 0

    @property
    def points(self) -> Points:
        return Points(*(self.columns[name] for name in PLACE))

    @property
    def digest(self) -> str:
        digest = hashlib.sha256(repr(list(self.columns)).encode())
        for column in self.columns.values():
            digest.update(repr(column.tolist()).encode())
        return digest.hexdigest()

    def __len__(self) -> int:
        return len(self.columns["range_bin"])

    def __getitem__(self, which: Array) -> Self:
        return replace(self, columns={name: column[which] for name, column in self.columns.items()})

    def labels(self, name: str) -> Array:
        """A column that tells cubes apart, as text in which 8, 8.0 and 08 are alike."""
        values = self.columns[name]
        if values.dtype.kind != "U":
            return np.char.mod("%.15g", values)
        return np.array([str(int(text)) if text.isdecimal() else text for text in values.tolist()], str)

    def without_clutter(self) -> Self:
        if "kind" not in self.columns:
            return self
        is_clutter = np.char.lower(self.columns["kind"].astype(str)) == "clutter"
        return replace(self[~is_clutter], clutter_rows=int(is_clutter.sum()))


def _in_their_units(columns: dict[str, Array], noun: str, numbers: Sequence[int]) -> dict[str, Array]:
    """The columns, with azimuths from −180 to 180. An error names a row by the `noun` and its number."""
    for name, (limit, unit) in _LIMITS.items():
        beyond = np.flatnonzero(np.abs(columns[name]) > limit)
        if len(beyond):
            raise StapcovError(f"{noun} {numbers[beyond[0]]}: {name} is {columns[name][beyond[0]]:g}. Give it {unit}.")
    return columns | {"azimuth": within_a_turn(columns["azimuth"])}


def read_csv(file: str, needed: Sequence[str] = PLACE, may_lack_azimuth: bool = True) -> Listing:
    """The `needed` columns of a table as numbers, and its other columns as they are."""
    with naming_file(file):
        sheet = read_sheet(file, needed)
        columns = {name: sheet.numbers(name, may_lack_azimuth and name == "azimuth") for name in needed}
        columns = _in_their_units(columns, "line", sheet.lines)
    taken = [sheet.column(name) for name in needed]
    for index, column in enumerate(sheet.columns):
        if column not in taken:
            heading = column.name if column.name in _UNDERSTOOD else column.heading
            columns[heading or f"column_{index}"] = sheet.carried(column)
    return Listing(file, columns, notes=[f"{file}: {note}" for note in sheet.notes])


def _keys(row: Any) -> Sequence[str]:
    """Give the keys of a dict or a record. A plain row has none."""
    if isinstance(row, np.void):
        return row.dtype.names or ()
    return list(row) if isinstance(row, dict) else ()


def _from_python(given: Any, name: str) -> Listing:
    """Rows of range bin, Doppler and azimuth, or dicts or records with those keys."""
    refusal = f"{name} must be a file, or rows of three numbers: {', '.join(PLACE)}."
    try:
        rows = list(given)
        places = [[row[key] for key in PLACE] if _keys(row) else row for row in rows]
        values = np.array(places, float).reshape(len(rows), len(PLACE))
    except (ValueError, TypeError, KeyError):
        raise StapcovError(refusal) from None
    if not np.isfinite(values[:, :2]).all():
        raise StapcovError(refusal)
    columns = _in_their_units(dict(zip(PLACE, values.T, strict=True)), f"{name}, row", range(len(rows)))
    for key in _UNDERSTOOD:
        if rows and all(key in _keys(row) for row in rows):
            column = np.array([row[key] for row in rows])
            columns[key] = column if column.dtype.kind in "iuf" else column.astype(str)
    return Listing(name, columns)


def _of_result(result: Result) -> Listing:
    if result.command != "targets":
        raise StapcovError(f"{result.name} is a result of {result.command}. Give one of targets, or a CSV file.")
    names = [name for name, dims in result.dims.items() if dims == ("target",) and name != "outcome"]
    return Listing(result.name, {name: result[name] for name in names}, plane_of(result), result)


def read_list(given: Any) -> Listing:
    """A detector's rows, without those of kind clutter."""
    if isinstance(given, Result) or (isinstance(given, str) and Path(given).is_file() and h5py.is_hdf5(given)):
        listing = _of_result(as_result(given))
    elif isinstance(given, str):
        listing = read_csv(given)
    else:
        listing = _from_python(given, "the list")
    return listing.without_clutter()


def _of_cube(given: Cube | str) -> Listing:
    reading = inherit(Reading(), given)
    contents = contents_of(given, reading)
    with contents.resources, naming_file(contents.path):
        cube = cube_in(contents, reading)
        columns = truth_of_all_cpis(cube) if reading.cpi is None else stored_truth(cube)
        if not columns and not is_simulated(cube):
            raise StapcovError(
                "this cube has no truth/. Give a CSV file of its movers, or add some with `stapcov inject`."
            )
        no_movers = {name: np.empty(0) for name in PLACE}
        return Listing(cube.path, columns or no_movers, Plane(radar_of(Radar(), cube).geometry))


def read_truth(given: Any) -> Listing:
    """The movers that are really there, without rows of kind clutter."""
    if isinstance(given, str) and earlier_attrs(Path(given)).get("format") == "stapcov-targets":
        raise StapcovError(
            f"{given} is a list, and no truth. Give the cube with {setting('truth')}, and the list before it."
        )
    if isinstance(given, Cube) or (isinstance(given, str) and is_binary(given)):
        truth = _of_cube(given)
    elif isinstance(given, str):
        truth = read_csv(given)
    else:
        truth = _from_python(given, "the truth")
    return truth.without_clutter()
