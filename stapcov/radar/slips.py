"""Values of a radar that can be, but are more likely in the wrong unit or order."""

from collections.abc import Iterator

import numpy as np

from stapcov.radar.geometry import Geometry
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.spelling import setting

# The least that a pulsed radar has, in Hz, and the units in which smaller numbers are commonly given.
_LEAST = {"frequency": (1e6, ("MHz", "GHz")), "prf": (20, ("kHz",)), "sample_rate": (1e3, ("MHz",))}
_TOUCHING = 0.2  # Channels that are fewer wavelengths apart would touch.
_SPARSE = 10  # Channels are seldom more wavelengths apart.
_LONG_GAP = 20  # Pulse intervals.


def _of_rates(geometry: Geometry) -> Iterator[str]:
    units = geometry.units
    for name, (least, likely) in _LEAST.items():
        if (value := getattr(units, name)) and value < least:
            meant = " or ".join(f"{value:g}{unit}" for unit in likely)
            yield f"{setting(name)} is {value:g} Hz, which is very low for a radar. If {meant} is meant, write that."
    if units.sample_rate and 1 <= (start := units.range_start or 0) < SPEED_OF_LIGHT / (2 * units.sample_rate):
        yield f"{setting('range_start')} is {start:g} m, under one range bin. If {start:g}km is meant, write that."


def _of_places(geometry: Geometry) -> Iterator[str]:
    places, flag, gap = geometry.positions, setting("channel_spacing"), geometry.channel_spacing
    if places is not None:
        distances = np.linalg.norm(places[:, None] - places, axis=2)
        flag, gap = setting("positions"), float(np.where(distances > 0, distances, np.inf).min(axis=1).max())
    if geometry.table is not None or len(geometry.channels) == 1 or _TOUCHING <= gap <= _SPARSE or gap == np.inf:
        return
    unit, metres = ("metres", 1) if gap < _TOUCHING else ("millimetres", 1e-3)
    wavelength = SPEED_OF_LIGHT / (geometry.units.frequency or np.nan) / metres
    if gap < _TOUCHING or _TOUCHING <= gap / wavelength <= 2:
        divisor = f"the wavelength, {wavelength:.4g}" if wavelength > 0 else "the wavelength"
        yield f"{flag} puts the channels {gap:.3g} wavelengths apart. If that is in {unit}, divide by {divisor}."


def _of_times(geometry: Geometry) -> Iterator[str]:
    if geometry.pulse_times is not None:
        order = np.argsort(geometry.pulses)
        pulses = np.take(geometry.pulses, order)
        steps = np.diff(geometry.pulse_times[order]) / np.diff(pulses)
        wrong = np.flatnonzero(steps <= 0)
        if len(wrong):
            yield (
                f"{setting('pulse_times')} are out of order: pulse {pulses[wrong[0] + 1]} is no later than the one "
                "before."
            )
        elif steps.max(initial=0) > _LONG_GAP:
            yield (
                f"{setting('pulse_times')} leave {steps.max():g} intervals before pulse {pulses[steps.argmax() + 1]}. "
                "Check it."
            )


def slips(geometry: Geometry) -> list[str]:
    return [*_of_rates(geometry), *_of_places(geometry), *_of_times(geometry)]
