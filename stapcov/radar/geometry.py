"""The radar as its steering vectors and units need it: where its channels are, when its pulses go, and its rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.linalg import Array

IN_UNITS = ("range_m", "doppler_hz", "velocity_mps")


@dataclass(frozen=True)
class Units:
    """Each is None where it is unknown, and so is then what needs it."""

    frequency: float | None = None
    prf: float | None = None
    sample_rate: float | None = None
    range_start: float | None = None
    doppler_sign: int | None = None  # That of an approaching target.

    @classmethod
    def of(cls, attrs: Mapping[str, Any]) -> "Units":
        return cls(**{name: attrs.get(name) for name in cls.__dataclass_fields__})

    def metres(self, bins: Array) -> Array:
        return (self.range_start or 0) + bins * SPEED_OF_LIGHT / (2 * (self.sample_rate or np.nan))

    def hertz(self, doppler: Array) -> Array:
        return doppler * (self.prf or np.nan)

    def velocity(self, doppler: Array) -> Array:
        """In m/s, positive when approaching."""
        return (self.doppler_sign or 1) * self.hertz(doppler) * SPEED_OF_LIGHT / (2 * (self.frequency or np.nan))

    def columns(self, bins: Array, doppler: Array) -> dict[str, Array]:
        """The `IN_UNITS` of a table."""
        return dict(zip(IN_UNITS, (self.metres(bins), self.hertz(doppler), self.velocity(doppler)), strict=True))

    def not_worth_showing(self) -> list[str]:
        """Name the columns that are unknown, and the hertz where the velocity says the same."""
        unknown = [name for name, values in self.columns(np.zeros(1), np.zeros(1)).items() if np.isnan(values[0])]
        return unknown if "velocity_mps" in unknown else [*unknown, "doppler_hz"]


@dataclass(frozen=True)
class SteeringTable:
    """Measured spatial vectors (channels, angles), at rising `azimuth` in degrees."""

    vectors: Array
    azimuth: Array

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline  # Slow to import, and seldom needed.

        # Each column's own phase is arbitrary. Turned to follow its neighbour, it changes as slowly as it can.
        turns = np.angle(np.sum(self.vectors[:, :-1].conj() * self.vectors[:, 1:], axis=0))
        return CubicSpline(self.azimuth, self.vectors * np.exp(-1j * np.cumsum(np.r_[0, turns])), axis=1)

    def at(self, azimuth: Array) -> Array:
        return self._spline(np.clip(azimuth, self.azimuth[0], self.azimuth[-1]))


@dataclass(frozen=True)
class Geometry:
    """The geometry of the channels and pulses in use, which are numbered as in the cube.

    Attributes:
        positions: (channels, 2), along and up in wavelengths, where the array is not uniform.
        table: Takes the place of positions.
        pulse_times: In pulse intervals, where they are not even.
        notes: Where each value came from, for a summary.
        gains: Each channel's complex gain, where it has been calibrated.
    """

    channels: Sequence[int]
    pulses: Sequence[int]
    channel_spacing: float
    positions: Array | None = None
    table: SteeringTable | None = None
    pulse_times: Array | None = None
    elevation: float = 0.0
    look: float = 0.0
    units: Units = field(default_factory=Units)
    notes: str = ""
    gains: Array | None = None

    @property
    def along(self) -> Array:
        """Each channel's cycles of phase for a unit of sin(azimuth)."""
        along = np.multiply(self.channels, self.channel_spacing) if self.positions is None else self.positions[:, 0]
        return along * math.cos(math.radians(self.elevation))

    @property
    def times(self) -> Array:
        return np.asarray(self.pulses) if self.pulse_times is None else self.pulse_times

    def spatial(self, azimuth: ArrayLike) -> Array:
        """(channels, azimuths), for degrees from broadside."""
        gains = 1 if self.gains is None else self.gains[:, None]
        if self.table is not None:
            return gains * self.table.at(np.asarray(azimuth, float))
        up = 0 if self.positions is None else self.positions[:, 1:] * math.sin(math.radians(self.elevation))
        return gains * np.exp(2j * np.pi * (np.outer(self.along, np.sin(np.radians(azimuth))) + up))

    def temporal(self, doppler: ArrayLike) -> Array:
        """(pulses, dopplers), for cycles a pulse interval."""
        return np.exp(2j * np.pi * np.outer(self.times, np.asarray(doppler)))

    def renumbered(self) -> "Geometry":
        """The same radar, for a cube that holds only the channels and pulses in use."""
        channels, pulses = range(len(self.channels)), range(len(self.pulses))
        positions, times = self.positions, self.pulse_times
        if positions is None and self.table is None and list(self.channels) != list(channels):
            positions = np.outer(self.channels, [self.channel_spacing, 0])
        if times is None and list(self.pulses) != list(pulses):
            times = np.array(self.pulses, float)
        return replace(self, channels=channels, pulses=pulses, positions=positions, pulse_times=times)

    def attrs(self) -> dict[str, Any]:
        """What a result says of it."""
        known = {
            **vars(self.units),
            "look": self.look or None,
            "elevation": self.elevation or None,
            "radar": self.notes or None,
        }
        return {"channel_spacing": self.channel_spacing} | {
            name: value for name, value in known.items() if value is not None
        }

    def datasets(self) -> dict[str, tuple[Array, tuple[str, ...]]]:
        """What a result stores of it, with the names of the axes."""
        stored: dict[str, tuple[Array, tuple[str, ...]]] = {}
        if self.positions is not None:
            stored["positions"] = self.positions, ("channel", "along_up")
        if self.pulse_times is not None:
            stored["pulse_times"] = self.pulse_times, ("pulse",)
        if self.table is not None:
            stored["steering"] = self.table.vectors, ("channel", "steering_azimuth")
            stored["steering_azimuth"] = self.table.azimuth, ("steering_azimuth",)
        if self.gains is not None:
            stored["channel_gains"] = self.gains, ("channel",)
        return stored

    @classmethod
    def of(cls, attrs: Mapping[str, Any], stored: Mapping[str, Array]) -> "Geometry":
        """From a result."""
        channels, pulses = (
            stored[name].tolist() if name in stored else range(attrs[f"{name}s"]) for name in ("channel", "pulse")
        )
        table = SteeringTable(stored["steering"], stored["steering_azimuth"]) if "steering" in stored else None
        angles = attrs.get("elevation", 0.0), attrs.get("look", 0.0)
        return cls(
            channels,
            pulses,
            attrs["channel_spacing"],
            stored.get("positions"),
            table,
            stored.get("pulse_times"),
            *angles,
            Units.of(attrs),
            gains=stored.get("channel_gains"),
        )
