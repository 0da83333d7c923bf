"""The radar flags that are arrays: positions, pulse times and a steering table."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from stapcov.cube.formats.files import is_binary, open_contents, split_reference
from stapcov.cube.formats.members import Contents, Member
from stapcov.radar.geometry import SteeringTable
from stapcov.support.csvfile import Column, read_sheet
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.spelling import quoting, setting

ARRAYS = ("positions", "steering", "pulse_times")
_WIDEST = 500  # Wavelengths a channel, or intervals a pulse. The grid grows with it, far past any real need.
_COUNTER = re.compile(r"((channel|ch|element|antenna|pulse|index|idx|id|number|no|nr|n|i)[._]?)*")
_ALONG = re.compile(r"(along|x|positions?|places?|horizontal)(\b|_)")
_UP = re.compile(r"(up|height|vertical|z|y)(\b|_)")


def with_angles(contents: Contents, table: Member) -> tuple[Array, Any]:
    return table.read_all(), contents.array("azimuth", table)


def _counts_lines(values: Array) -> bool:
    """Whether a column is 0, 1, 2, … or 1, 2, 3, …"""
    return bool(len(values) > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all())


def _counter(name: str, columns: Sequence[Column], values: Array) -> int | None:
    """The column that only numbers the channels or pulses, if one does."""
    if len(columns) == 1:
        return None
    for index, column in enumerate(columns):
        if column.name and _COUNTER.fullmatch(column.name) and (values[:, index] % 1 == 0).all():
            return index
    if columns[0].name or not _counts_lines(values[:, 0]):
        return None
    # Two columns of positions with no headings may be those of channels one wavelength apart.
    may_be_places = name == "positions" and len(columns) == 2 and not columns[1].name
    return None if may_be_places else 0


def _from_text(name: str, file: str) -> tuple[Array, list[str]]:
    """The numbers in a text file, in the order of a column that numbers its lines; and the notes on reading it."""
    sheet = read_sheet(file)
    columns = [column for column in sheet.columns if column.has_number or _ALONG.match(column.name)]
    if not columns:
        raise StapcovError("it is no table of numbers. Give each line the same count of them.")
    values, notes = np.column_stack([sheet.numbers(column) for column in columns]), list(sheet.notes)
    if (counter := _counter(name, columns, values)) is not None:
        order = np.argsort(values[:, counter])
        if _counts_lines(values[order, counter]):
            values = values[order]
        values = np.delete(values, counter, axis=1)
        del columns[counter]
    if len(columns) != 2:
        return values, notes
    if _UP.match(columns[0].name) and not _UP.match(columns[1].name):
        return values[:, ::-1], notes
    if name == "positions" and _counts_lines(values[:, 0]) and not _ALONG.match(columns[0].name):
        notes.append(
            "its first column counts the lines, and is taken for the places along the array. "
            "Head the columns channel,along if it numbers the channels, and else along,up."
        )
    return values, notes


def load(name: str, given: Any, inputs: list[str], warnings: list[str]) -> Any:
    """A list, FILE:DATASET, or what came from Python. The files read go to `inputs`, and any doubts to `warnings`."""
    if not isinstance(given, str):
        return given
    file, dataset = split_reference(given)
    if not file and name != "steering" and not re.search(r"[a-df-zA-DF-Z:]", given):
        try:
            return np.array(given.split(","), float)
        except ValueError:
            raise UsageError(
                f"{quoting(setting(name), given)} is not understood. Give numbers with commas between them, or a file."
            ) from None
    if file and not dataset and name != "steering" and not is_binary(file):
        inputs.append(file)
        with naming_file(file):
            values, notes = _from_text(name, file)
        warnings += [f"{file}: {note}" for note in notes]
        return values
    contents = open_contents(file or given.rpartition(":")[0] or given)
    with contents.resources, naming_file(file):
        member = contents.numbers(dataset or (next(iter(contents.members)) if len(contents.members) == 1 else name))
        inputs += [file, *contents.linked]
        return with_angles(contents, member) if name == "steering" else member.read_all()


def _rows(name: str, values: Array, count: int, used: Sequence[int], what: str) -> Array:
    """Pick the rows in use, from an array that has one for each of the cube's channels or pulses, or just those."""
    if values.ndim == 0 or len(values) not in (count, len(used)):
        raise StapcovError(
            f"{setting(name)} has shape {values.shape}, and the cube has {count} {what}s. Give one row for each {what}."
        )
    if not np.isfinite(values).all():
        raise StapcovError(f"{setting(name)} holds NaN or Inf. Give finite numbers.")
    return values[list(used)] if len(values) == count else values


def _vector(name: str, given: Any) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf":
        raise StapcovError(f"{setting(name)} must be real numbers, not {values.dtype}.")
    return (values.ravel() if values.size == max(values.shape, default=1) else values).astype(float)


def _within_reach(name: str, values: Array, unit: str) -> Array:
    if (span := np.ptp(values, axis=0).max()) > _WIDEST * len(values):
        raise StapcovError(
            f"{setting(name)} span {span:g} {unit} with only {len(values)} values, and the search would need as many "
            "resolution cells. Check them for a slip, and for their unit."
        )
    return values


def checked(name: str, given: Any, shape: tuple[int, int], channels: Sequence[int], pulses: Sequence[int]) -> Any:
    if name == "pulse_times":
        times = _rows(name, _vector(name, given).ravel(), shape[1], pulses, "pulse")
        step = np.median(np.diff(times) / np.diff(pulses)) if len(times) > 1 else 1
        if not 0.2 < step < 5:
            raise StapcovError(
                f"{setting('pulse_times')} are {step:g} apart. Give them rising, in pulse intervals and not in seconds."
            )
        return _within_reach(name, times, "pulse intervals")
    if name == "positions":
        places = _rows(name, _vector(name, given), shape[0], channels, "channel")
        if places.shape[1:] not in ((), (2,)):
            raise StapcovError(
                f"{setting('positions')} has shape {places.shape}. Give one number a channel, or two: along and up."
            )
        _within_reach(name, places, "wavelengths")
        return places if places.ndim == 2 else np.column_stack([places, 0 * places])
    return _steering_table(given[0], given[1], shape[0], channels)


def _steering_table(
    given_vectors: Any, given_angles: Any, cube_channels: int, channels: Sequence[int]
) -> SteeringTable:
    """Check (channels, angles) measured vectors, and put those of the `channels` in use in order of angle."""
    vectors = np.asarray(given_vectors, complex)
    angles = np.empty(0) if given_angles is None else np.ravel(given_angles)
    has_an_angle_a_column = vectors.ndim == 2 and len(angles) == vectors.shape[1]
    are_distinct = len(np.unique(angles)) == len(angles)
    if not (has_an_angle_a_column and are_distinct and len(angles) >= 2):
        raise StapcovError(
            f"{setting('steering')} has shape {vectors.shape}, with {len(angles)} angles. "
            "Give a table of channels x angles, with its distinct angles in degrees as `azimuth` beside it."
        )
    angles = angles.astype(float)
    order = np.argsort(angles)
    vectors = _rows("steering", vectors, cube_channels, channels, "channel")[:, order]
    if not (vectors.any(axis=0).all() and np.isfinite(angles).all()):
        raise StapcovError(
            f"{setting('steering')} has a column of zeros, or an angle that is not finite. Leave that column out."
        )
    return SteeringTable(vectors, angles[order])
