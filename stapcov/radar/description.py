"""From the radar flags, and what a file says of its radar, to the Geometry."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, recorded_snapshots, sample_bins
from stapcov.cube.filters import chirp_rate
from stapcov.cube.fmcw import CLOSING_DOPPLER_SIGN, Fmcw, fmcw
from stapcov.cube.formats.members import Contents, Member
from stapcov.cube.spacing import DEFAULT_SPACING, in_wavelengths
from stapcov.radar.arrays import ARRAYS, checked, load, with_angles
from stapcov.radar.calibration import calibrate
from stapcov.radar.geometry import Geometry, Units
from stapcov.radar.slips import slips
from stapcov.settings.base import flags_of
from stapcov.settings.groups import Radar
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.datasets import Labelled, axis
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_SHOWN = {
    "look": "look {:g} deg", "elevation": "elevation {:g} deg", "frequency": "{}", "prf": "PRF {:g} Hz",
    "sample_rate": "sampled at {}", "range_start": "range from {:.6g} m", "doppler_sign": "Doppler sign {:+d}",
}  # fmt: skip


@dataclass(frozen=True)
class Stated:
    """What a cube or a truth says of its radar.

    Attributes:
        shape: Its channels and pulses in all, of which `channels` and `pulses` are in use.
        values: By the names of the radar flags. ``steering`` is a table and its angles.
        clutter: (channels, pulses, bins) samples to calibrate the channels on, if that is asked for.
        sweep: The dechirped sweeps, of `sweep_samples` each, that its range bins are made from, if they are.
    """

    shape: tuple[int, int]
    channels: Sequence[int]
    pulses: Sequence[int]
    channel_spacing: float | None
    values: Mapping[str, Any] = field(default_factory=dict)
    clutter: Array | None = None
    sweep: Fmcw | None = None
    sweep_samples: int = 0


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


def stated_values(contents: Contents, near: Member, cpi: tuple[int, int] = (0, 1)) -> dict[str, Any]:
    values: dict[str, Any] = {name: contents.scalar(name, near, cpi) for name in _SHOWN}
    values |= {name: contents.array(name, near) for name in ("positions", "pulse_times")}
    if (table := contents.beside("steering", near)) is not None and table.kind == "complex" and len(table.shape) == 2:
        values["steering"] = with_angles(contents, table)
    return {name: value for name, value in values.items() if value is not None}


def stated_by(cube: Cube) -> Stated:
    origin, source = cube.origin, cube.origin.source
    reading = origin.applied
    rate = chirp_rate(reading.compress) or chirp_rate(reading.convolve)
    values = {"sample_rate": rate} if rate else {}
    values |= {**source.header, **stated_values(origin.contents, source.member, source.cpi)}
    if reading.conjugate and "doppler_sign" in values:
        values["doppler_sign"] *= -1
    sweep = fmcw(reading.compress)
    if sweep is not None:
        values.setdefault("doppler_sign", CLOSING_DOPPLER_SIGN)
    spacing, clutter = None if origin.spacing_assumed else cube.channel_spacing, None
    if reading.calibrate:
        X = recorded_snapshots(cube, sample_bins(cube))
        clutter = np.where(np.isfinite(X), X, 0).reshape(*cube.shape[:2], -1)
    return Stated(source.shape[:2], cube.channels, cube.pulses, spacing, values, clutter, sweep, source.shape[2])


def _hertz(value: float) -> str:
    return f"{value / 1e9:g} GHz" if value >= 1e9 else f"{value / 1e6:g} MHz" if value >= 1e5 else f"{value:g} Hz"


def _convert_sample_rate(values: dict[str, Any], sweep: Fmcw, samples: int, warnings: list[str]) -> None:
    """Replace the converter's rate, which the flag or the file gives, by the rate of the range bins."""
    converter_rate = values.pop("sample_rate", None)
    bin_rate = sweep.bin_rate(samples, converter_rate)
    if bin_rate is not None:
        values["sample_rate"] = bin_rate
    elif converter_rate or sweep.rate:
        warnings.append(
            f"Ranges in metres need the sweep's slope too. Give {setting('compress', 'fmcw:slope=HZ_A_SECOND')}."
        )
    elif sweep.slope:
        warnings.append(f"Ranges in metres need the converter's rate too. Give {setting('sample_rate')}.")


def _notes(values: Mapping[str, Any], spacing: float, spacing_is_known: bool, is_fmcw: bool) -> str:
    """Word the summary's line on the radar: first the values that are known, then those that are assumed."""
    known: list[str] = []
    assumed: list[str] = []
    if "steering" in values:
        known.append("a steering table")
    elif "positions" in values:
        known.append("given positions")
    else:
        (known if spacing_is_known else assumed).append(f"channels {spacing:.4g} wavelengths apart")
    for name, form in _SHOWN.items():
        if name not in values:
            continue
        if name == "sample_rate" and is_fmcw:
            known.append(f"range bins of {SPEED_OF_LIGHT / (2 * values[name]):.3g} m")
        elif name in ("frequency", "sample_rate"):
            known.append(form.format(_hertz(values[name])))
        else:
            known.append(form.format(values[name]))
    if "pulse_times" in values:
        known.append("uneven pulses")
    if "look" not in values:
        assumed.append("look 0 deg")
    if "sample_rate" in values and "range_start" not in values:
        assumed.append("range from 0 m")
    clauses = [", ".join(known)] if known else []
    if assumed:
        clauses.append(f"assumed: {', '.join(assumed)}")
    return "; ".join(clauses)


def describe_radar(settings: Radar, stated: Stated, spacing: float | None) -> Described:
    """Flags win. A file's value that does not fit gets a warning, since it may mean something else there."""
    values: dict[str, Any] = {}
    warnings: list[str] = []
    inputs: list[str] = []
    layout = stated.shape, stated.channels, stated.pulses
    array_given = not (spacing is None and settings.positions is None and settings.steering is None)
    for name, _, declared in flags_of(Radar):
        if (given := getattr(settings, name)) is not None:
            values[name] = checked(name, load(name, given, inputs, warnings), *layout) if name in ARRAYS else given
        elif name in stated.values and not (array_given and name in ("positions", "steering")):
            try:
                own = stated.values[name]
                values[name] = (
                    checked(name, own, *layout) if name in ARRAYS else declared.kind.parse(own, setting(name))
                )
            except StapcovError as error:
                warnings.append(f"The file's {name} is not used. As a flag it would be refused: {error}")
    if stated.sweep is not None:
        _convert_sample_rate(values, stated.sweep, stated.sweep_samples, warnings)
    used = spacing or stated.channel_spacing or DEFAULT_SPACING
    notes = _notes(values, used, array_given or bool(stated.channel_spacing), stated.sweep is not None)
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
    return Described(geometry, [*warnings, *slips(geometry)], inputs)


def radar_of(settings: Radar, cube: Cube) -> Described:
    """Describe a cube's radar, from the flags and from what its file states."""
    stated = stated_by(cube)
    if stated.channel_spacing is None:  # A Cube from open_cube has not met --frequency yet.
        stated = replace(stated, channel_spacing=in_wavelengths(cube.origin.source.channel_metres, settings.frequency))
    return describe_radar(settings, stated, cube.origin.reading.channel_spacing)
