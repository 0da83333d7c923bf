"""Lists and truths, from results, cubes and CSV files."""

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
from stapcov.cube.stated import stored_truth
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

_LIMITS = {"doppler": (1.0, "in cycles a pulse, not in Hz or m/s"), "azimuth": (360.0, "in degrees")}
_UNDERSTOOD = ("kind", "cpi", "source")  # Other columns are only carried along.


@dataclass(frozen=True)
class Listing:
    """Named columns, which hold at least `PLACE`.

    Attributes:
        plane: That of its radar, where it is known.
        search: The result of `targets` that it is from, if it is.
        notes: Warnings on how its file was read.
    """

    name: str
    columns: dict[str, Array]
    plane: Plane | None = None
    search: Result | None = field(default=None, repr=False)
    notes: Sequence[str] = ()

    @property
    def points(self) -> Points:
        return Points(*(self.columns[name] for name in PLACE))

    @property
    def digest(self) -> str:
        return hashlib.sha256(repr({name: each.tolist() for name, each in self.columns.items()}).encode()).hexdigest()

    def __getitem__(self, which: Array) -> Self:
        return replace(self, columns={name: column[which] for name, column in self.columns.items()})


def read_csv(file: str, needed: Sequence[str] = PLACE) -> Listing:
    """The `needed` columns of a table as numbers, and its other columns as they are."""
    with naming_file(file):
        sheet = read_sheet(file, needed)
        columns = {name: sheet.numbers(name, may_be_blank=name == "azimuth") for name in needed}
        for name, (limit, unit) in _LIMITS.items():
            if len(beyond := np.flatnonzero(np.abs(columns[name]) > limit)):
                raise StapcovError(
                    f"line {sheet.lines[beyond[0]]}: {name} is {columns[name][beyond[0]]:g}. Give it {unit}."
                )
    taken = [sheet.column(name) for name in needed]
    for index, column in enumerate(sheet.columns):
        if column not in taken:
            heading = column.name if column.name in _UNDERSTOOD else column.heading
            columns[heading or f"column_{index}"] = sheet.carried(column)
    return Listing(file, columns, notes=[f"{file}: {note}" for note in sheet.notes])


def _from_python(given: Any, name: str) -> Listing:
    """Rows of range bin, Doppler and azimuth, or dicts or records with those keys."""
    try:
        rows = [[row[key] for key in PLACE] if isinstance(row, dict | np.void) else row for row in given]
        values = np.array(rows, float).reshape(len(rows), len(PLACE))
    except (ValueError, TypeError, KeyError):
        values = np.full((1, 3), np.nan)
    if not np.isfinite(values[:, :2]).all():
        raise StapcovError(f"{name} must be a file, or rows of three numbers: {', '.join(PLACE)}.")
    return Listing(name, dict(zip(PLACE, values.T, strict=True)))


def _of_one_cube(listing: Listing) -> Listing:
    for name in sorted({"cpi", "source"} & listing.columns.keys()) if "cpi" in listing.columns else ():
        if (count := len(np.unique(listing.columns[name]))) > 1:
            raise StapcovError(f"{listing.name} has rows of {count} cubes, by its column {name}. Score one at a time.")
    return listing


def read_list(given: Any) -> Listing:
    """Its rows of kind clutter are left out."""
    if isinstance(given, Result) or (isinstance(given, str) and Path(given).is_file() and h5py.is_hdf5(given)):
        if (result := as_result(given)).command != "targets":
            raise StapcovError(f"{result.name} is a result of {result.command}. Give one of targets, or a CSV file.")
        names = [name for name, dims in result.dims.items() if dims == ("target",) and name != "outcome"]
        listing = Listing(result.name, {name: result[name] for name in names}, plane_of(result), result)
    else:
        listing = _of_one_cube(read_csv(given)) if isinstance(given, str) else _from_python(given, "the list")
    return listing[listing.columns["kind"].astype(str) != "clutter"] if "kind" in listing.columns else listing


def _of_cube(given: Cube | str) -> Listing:
    reading = inherit(Reading(), given)
    with (contents := contents_of(given, reading)).resources, naming_file(contents.path):
        cube = cube_in(contents, reading)
        if not (columns := stored_truth(cube)):
            raise StapcovError(
                "this cube has no truth/. Give a CSV file of its movers, or add some with `stapcov inject`."
            )
        return Listing(cube.path, columns, Plane(radar_of(Radar(), cube).geometry))


def read_truth(given: Any) -> Listing:
    if isinstance(given, str) and earlier_attrs(Path(given)).get("format") == "stapcov-targets":
        raise StapcovError(f"{given} is a list, and no truth. Give the cube with --truth, and the list before it.")
    if isinstance(given, Cube) or (isinstance(given, str) and is_binary(given)):
        truth = _of_cube(given)
    else:
        truth = _of_one_cube(read_csv(given)) if isinstance(given, str) else _from_python(given, "the truth")
    if not len(truth.points):
        raise StapcovError(
            f"{truth.name} holds no mover, so there is nothing to score. Give a truth with at least one."
        )
    return truth
