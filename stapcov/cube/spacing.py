"""The spacing of a cube's channels, from the flags and from what its file states."""

import math
from typing import NamedTuple

from stapcov.cube.formats.members import Contents
from stapcov.cube.source import Source
from stapcov.settings.groups import Radar, Reading
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.spelling import setting

DEFAULT_SPACING = 0.5


class Spacing(NamedTuple):
    """A spacing in wavelengths, and the words that say where it comes from."""

    wavelengths: float
    why: str
    is_assumed: bool = False

    def __str__(self) -> str:
        return f"Channel spacing {self.wavelengths:.4g} wavelengths, {self.why}"


def in_wavelengths(metres: float | None, frequency: float | None) -> float | None:
    """Convert a distance, if it and a usable carrier in Hz are both known."""
    if metres is None or frequency is None or not 0 < frequency < math.inf:
        return None
    return metres * frequency / SPEED_OF_LIGHT


def spacing_of(contents: Contents, source: Source, reading: Reading) -> Spacing:
    """Take the flag, else the file's spacing in wavelengths, else its spacing in metres, else the default."""
    if reading.channel_spacing is not None:
        return Spacing(reading.channel_spacing, "as given")
    stored = contents.scalar("channel_spacing", source.member) or source.header.get("channel_spacing")
    if stored is not None and 0 < stored < math.inf:
        return Spacing(stored, "from the file")
    given_frequency = reading.frequency if isinstance(reading, Radar) else None
    frequency = given_frequency or contents.scalar("frequency", source.member, source.cpi)
    wavelengths = in_wavelengths(source.channel_metres, frequency)
    if wavelengths is not None:
        return Spacing(wavelengths, f"from the file's {source.channel_metres:.4g} m")
    return Spacing(DEFAULT_SPACING, f"assumed ({setting('channel_spacing')})", is_assumed=True)


def array_is_given(reading: Reading) -> bool:
    """Whether a flag describes the array in a way that needs no spacing."""
    return isinstance(reading, Radar) and (reading.positions is not None or reading.steering is not None)
