"""From the radar flags, and what a file says of its radar, to the Geometry."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, recorded_snapshots, sample_bins
from stapcov.cube.filters import chirp_rate
from stapcov.cube.fmcw import fmcw
from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.cube.formats.members import Contents, Member
from stapcov.radar.calibration import calibrate
from stapcov.radar.geometry import Geometry, Table, Units
from stapcov.settings.base import dashed, flags_of
from stapcov.settings.groups import Radar
from stapcov.support.datasets import Labelled, axis
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array

_ARRAYS = ("positions", "steering", "pulse_times")
_SHOWN = {
    "look": "look {:g} deg", "elevation": "elevation {:g} deg", "frequency": "{:g} Hz", "prf": "PRF {:g} Hz",
    "sample_rate": "{:g} samples/s", "range_start": "range from {:.0f} m", "doppler_sign": "Doppler sign {:+d}",
}  # fmt: skip


@dataclass(frozen=True)
class Stated:
    """What a cube or a truth says of its radar.

    Attributes:
        shape: Its channels and pulses in all, of which `channels` and `pulses` are in use.
        values: By the names of the radar flags. ``steering`` is a table and its angles.
        clutter: (channels, pulses, bins) samples to calibrate the channels on, if that is asked for.
    """

    shape: tuple[int, int]
    channels: Sequence[int]
    pulses: Sequence[int]
    channel_spacing: float | None
    values: Mapping[str, Any] = field(default_factory=dict)
    clutter: Array | None = None


class Described(NamedTuple):
    """A geometry, the doubts about it, and the files that it was read from."""

    geometry: Geometry
    warnings: list[str]
    inputs: list[str]

    @property
    def fixed(self) -> dict[str, Labelled]:
        stored = {name: Labelled(*dataset) for name, dataset in self.geometry.datasets().items()}
        return {**axis("channel", self.geometry.channels), **axis("pulse", self.geometry.pulses), **stored}

    @property
    def digest(self) -> str:
        return hashlib.sha256(b"".join(each.values.tobytes() for each in self.fixed.values())).hexdigest()


def _with_angles(contents: Contents, table: Member) -> tuple[Array, Any]:
    return table.read_all(), contents.array("azimuth", table)


def stated_values(contents: Contents, near: Member, cpi: tuple[int, int] = (0, 1)) -> dict[str, Any]:
    values: dict[str, Any] = {name: contents.scalar(name, near, cpi) for name in _SHOWN}
    values |= {name: contents.array(name, near) for name in ("positions", "pulse_times")}
    if (table := contents.beside("steering", near)) is not None and table.kind == "complex" and len(table.shape) == 2:
        values["steering"] = _with_angles(contents, table)
    return {name: value for name, value in values.items() if value is not None}


def stated_by(cube: Cube) -> Stated:
    origin, source = cube.origin, cube.origin.source
    reading, rate = origin.reading, chirp_rate(origin.reading.compress) or chirp_rate(origin.reading.convolve)
    values = {"sample_rate": rate} if rate else {}
    values |= {**source.header, **stated_values(origin.contents, source.member, source.cpi)}
    if reading.conjugate and "doppler_sign" in values:
        values["doppler_sign"] *= -1
    if (sweep := fmcw(reading.compress)) is not None:  # The file's rate is that of the converter, and not of the bins.
        rate = sweep.bin_rate(source.shape[2], values.pop("sample_rate", None))
        values |= {"sample_rate": rate} if rate else {}
    spacing, clutter = None if origin.spacing_assumed else cube.channel_spacing, None
    if reading.calibrate:
        X = recorded_snapshots(cube, sample_bins(cube))
        clutter = np.where(np.isfinite(X), X, 0).reshape(*cube.shape[:2], -1)
    return Stated(source.shape[:2], cube.channels, cube.pulses, spacing, values, clutter)


def _load(name: str, given: Any, inputs: list[str]) -> Any:
    """A list, FILE:DATASET, or what came from Python."""
    if not isinstance(given, str):
        return given
    file, dataset = split_reference(given)
    if not file and name != "steering" and not re.search(r"[a-df-zA-DF-Z:]", given):
        try:
            return np.array(given.split(","), float)
        except ValueError:
            raise UsageError(
                f"{dashed(name)} '{given}' is not understood. Give numbers with commas between them, or FILE:DATASET."
            ) from None
    contents = open_contents(file or given.rpartition(":")[0] or given)
    with contents.resources, naming_file(file):
        member = contents.numbers(dataset or (next(iter(contents.members)) if len(contents.members) == 1 else name))
        inputs += [file, *contents.linked]
        return _with_angles(contents, member) if name == "steering" else member.read_all()


def _rows(name: str, values: Array, count: int, used: Sequence[int], what: str) -> Array:
    """Those in use, of an array that has a row for each in the cube, or for each in use."""
    if values.ndim == 0 or len(values) not in (count, len(used)):
        raise StapcovError(
            f"{dashed(name)} has shape {values.shape}, and the cube has {count} {what}s. Give one row for each {what}."
        )
    if not np.isfinite(values).all():
        raise StapcovError(f"{dashed(name)} holds NaN or Inf. Give finite numbers.")
    return values[list(used)] if len(values) == count else values


def _vector(name: str, given: Any) -> Array:
    values = np.asarray(given)
    if values.dtype.kind not in "iuf":
        raise StapcovError(f"{dashed(name)} must be real numbers, not {values.dtype}.")
    return (values.ravel() if values.size == max(values.shape, default=1) else values).astype(float)


def _checked(name: str, given: Any, stated: Stated) -> Any:
    if name == "pulse_times":
        times = _rows(name, _vector(name, given).ravel(), stated.shape[1], stated.pulses, "pulse")
        step = np.median(np.diff(times) / np.diff(stated.pulses)) if len(times) > 1 else 1
        if not 0.2 < step < 5:
            raise StapcovError(
                f"--pulse-times are {step:g} apart. Give them rising, in pulse intervals and not in seconds."
            )
        return times
    if name == "positions":
        places = _rows(name, _vector(name, given), stated.shape[0], stated.channels, "channel")
        if places.shape[1:] not in ((), (2,)):
            raise StapcovError(
                f"--positions has shape {places.shape}. Give one number a channel, or two: along and up."
            )
        return places if places.ndim == 2 else np.column_stack([places, 0 * places])
    vectors, angles = np.asarray(given[0], complex), given[1]
    if (
        angles is None
        or vectors.ndim != 2
        or np.size(angles) != vectors.shape[1]
        or len(np.unique(angles)) != max(2, np.size(angles))
    ):
        raise StapcovError(
            f"--steering has shape {vectors.shape}, with {0 if angles is None else np.size(angles)} angles. "
            "Give a table of channels x angles, with its distinct angles in degrees as `azimuth` beside it."
        )
    order = np.argsort(angles := np.ravel(angles).astype(float))
    vectors = _rows(name, vectors, stated.shape[0], stated.channels, "channel")[:, order]
    if not (vectors.any(axis=0).all() and np.isfinite(angles).all()):
        raise StapcovError("--steering has a column of zeros, or an angle that is not finite. Leave that column out.")
    return Table(vectors, angles[order])


def describe_radar(settings: Radar, stated: Stated, spacing: float | None) -> Described:
    """Flags win. A file's value that does not fit gets a warning, since it may mean something else there."""
    values: dict[str, Any] = {}
    warnings: list[str] = []
    inputs: list[str] = []
    array_given = not (spacing is None and settings.positions is None and settings.steering is None)
    for name, _, declared in flags_of(Radar):
        if (given := getattr(settings, name)) is not None:
            values[name] = _checked(name, _load(name, given, inputs), stated) if name in _ARRAYS else given
        elif name in stated.values and not (array_given and name in ("positions", "steering")):
            try:
                own = stated.values[name]
                values[name] = (
                    _checked(name, own, stated) if name in _ARRAYS else declared.kind.parse(own, dashed(name))
                )
            except StapcovError as error:
                warnings.append(f"The file's {name} is not used. As a flag it would be refused: {error}")
    used = spacing or stated.channel_spacing or 0.5
    array = (
        "a steering table"
        if "steering" in values
        else "given positions"
        if "positions" in values
        else f"channels {used:.4g} wavelengths apart"
    )
    known = [form.format(values[name]) for name, form in _SHOWN.items() if name in values] + ["uneven pulses"] * (
        "pulse_times" in values
    )
    assumed = ["look 0 deg"] * ("look" not in values) + ["range from 0 m"] * (
        "sample_rate" in values and "range_start" not in values
    )
    (known if array_given or stated.channel_spacing or values.keys() & {"positions", "steering"} else assumed).insert(
        0, array
    )
    notes = "; ".join(filter(None, [", ".join(known), "assumed: " * bool(assumed) + ", ".join(assumed)]))
    geometry = Geometry(
        stated.channels,
        stated.pulses,
        used,
        values.get("positions"),
        values.get("steering"),
        values.get("pulse_times"),
        values.get("elevation", 0.0),
        values.get("look", 0.0),
        Units.of(values),
        notes,
    )
    if stated.clutter is not None:
        geometry = replace(geometry, gains=calibrate(geometry, stated.clutter))
    return Described(geometry, warnings, inputs)


def radar_of(settings: Radar, cube: Cube) -> Described:
    return describe_radar(settings, stated_by(cube), cube.origin.reading.channel_spacing)
