"""The platform at each CPI, from a navigation log in metres or in latitude and longitude."""

from typing import NamedTuple

import numpy as np
import pymap3d

from stapcov.radar.platform import Platform
from stapcov.support.csvfile import Sheet, read_sheet
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array

_LOCAL = ("east_m", "north_m", "up_m")
_GEODETIC = ("latitude", "longitude", "altitude_m")
_EARTH_RADIUS = 6_371_000.0  # The mean, in metres.
# A cubic through the entries within so many seconds gives the velocity, and so averages out their rounding.
_FIT_SECONDS = 2.0
_FIT_ENTRIES = 4  # The fewest that it takes, however far they lie.
# A pause in the log is a gap if it lasts this many seconds, and this many of the log's usual steps.
_GAP_SECONDS = 10.0
_GAP_STEPS = 5


class GeodeticOrigin(NamedTuple):
    """The point from which east, north and up count, in degrees and metres (WGS 84)."""

    latitude: float
    longitude: float
    height: float


class Navigation(NamedTuple):
    """The platform at each CPI, the origin of its frame if that is known, and doubts about them."""

    platform: Platform
    origin: GeodeticOrigin | None
    warnings: list[str]


def fitted_path(times: Array, positions: Array, wanted: Array) -> tuple[Array, Array]:
    """The (wanted, 3) positions and velocities of a path that is known at two or more rising `times`."""
    fits = []
    for time in wanted:
        after = int(np.searchsorted(times, time))
        first = np.clip(after - _FIT_ENTRIES // 2, 0, max(len(times) - _FIT_ENTRIES, 0))
        near = np.searchsorted(times, [time - _FIT_SECONDS, time + _FIT_SECONDS])
        entries = slice(min(first, near[0]), max(first + _FIT_ENTRIES, near[1]))
        offsets = times[entries] - time
        fits.append(np.polynomial.polynomial.polyfit(offsets, positions[entries], min(3, len(offsets) - 1))[:2])
    return np.array(fits)[:, 0], np.array(fits)[:, 1]


def _position_columns(sheet: Sheet) -> tuple[str, ...]:
    """The three columns that give the position. Latitude and longitude win, since they also place the map."""
    for names in (_GEODETIC, _LOCAL):
        if all(map(sheet.has, names)):
            return names
    nearest = max((_LOCAL, _GEODETIC), key=lambda names: sum(map(sheet.has, names)))
    missing = ", ".join(name for name in nearest if not sheet.has(name))
    raise StapcovError(f"it has no column {missing}. Give {','.join(_LOCAL)}, or {','.join(_GEODETIC)}.")


def _in_order(sheet: Sheet, entries: Array) -> Array:
    """The entries, whose first column is the time, in order of time and without exact repeats."""
    entries, first_rows = np.unique(entries, axis=0, return_index=True)
    clashes = np.flatnonzero(np.diff(entries[:, 0]) == 0)
    if len(clashes):
        lines = sorted(sheet.lines[row] for row in first_rows[clashes[0] :][:2])
        raise StapcovError(
            f"lines {lines[0]} and {lines[1]} have the same time_s, and differ. Write time_s with more digits."
        )
    if len(entries) < 2:
        raise StapcovError("a log needs two times or more, to give a velocity. Add the others.")
    return entries


def _require_covered(logged: Array, times: Array) -> None:
    log_start, log_end = logged[0], logged[-1]
    first_cpi, last_cpi = times[0], times[-1]
    if first_cpi < log_start - 1e-6 or last_cpi > log_end + 1e-6:
        raise StapcovError(
            f"the log runs from {log_start:.12g} to {log_end:.12g} s, and does not cover the CPIs, from "
            f"{first_cpi:.12g} to {last_cpi:.12g} s. Give a longer log, or check that both have the same clock."
        )
    steps = np.diff(logged)
    longest_step = max(_GAP_SECONDS, _GAP_STEPS * np.median(steps))
    for gap in np.flatnonzero(steps > longest_step):
        start, end = logged[gap : gap + 2]
        if ((start < times) & (times < end)).any():
            raise StapcovError(
                f"the log has a gap from {start:.12g} to {end:.12g} s, and does not cover the CPIs in it. "
                "Fill the gap, or leave those CPIs out."
            )


def _on_the_earth(centred: Array, velocities: Array, level: Platform) -> tuple[Platform, GeodeticOrigin]:
    """The platform in the frame of the ground under its first CPI.

    `centred` and `velocities` are earth-centred. `level` has the array's axes in each CPI's own east, north and up,
    which turn as the platform goes.
    """
    latitudes, longitudes, _ = pymap3d.ecef2geodetic(*centred.T)
    origin = GeodeticOrigin(float(latitudes[0]), float(longitudes[0]), level.ground_height)

    def in_frame(vectors: Array) -> Array:
        return np.column_stack(pymap3d.uvw2enu(*vectors, origin.latitude, origin.longitude))

    positions = np.column_stack(pymap3d.ecef2enu(*centred.T, *origin))
    broadside = in_frame(pymap3d.enu2uvw(*level.broadside.T, latitudes, longitudes))
    along = in_frame(pymap3d.enu2uvw(*level.along.T, latitudes, longitudes))
    return Platform(positions, in_frame(velocities.T), broadside, along, 0.0, 1 / _EARTH_RADIUS), origin


def read_log(file: str, times: Array, azimuth_sign: int, ground_height: float) -> Navigation:
    """The platform at two or more rising `times`, from a navigation log."""
    with naming_file(file):
        sheet = read_sheet(file, ("time_s", "boresight"))
        names = _position_columns(sheet)
        entries = _in_order(sheet, np.column_stack([sheet.numbers(name) for name in ("time_s", "boresight", *names)]))
        logged, boresights, positions = entries[:, 0], entries[:, 1], entries[:, 2:]
        _require_covered(logged, times)
        if names == _GEODETIC:
            if np.abs(positions[:, 0]).max() > 90:
                raise StapcovError("a latitude lies beyond 90 degrees. Check that it is not the longitude.")
            positions = np.column_stack(pymap3d.geodetic2ecef(*positions.T))

    positions, velocities = fitted_path(logged, positions, times)
    boresights = np.interp(times, logged, np.unwrap(boresights, period=360))
    level = Platform.level(positions, velocities, boresights, azimuth_sign, ground_height)
    notes = [f"{file}: {note}" for note in sheet.notes]
    if names == _LOCAL:
        return Navigation(level, None, notes)
    return Navigation(*_on_the_earth(positions, velocities, level), notes)


def geodetic(places: Array, platform: Platform, origin: GeodeticOrigin) -> tuple[Array, Array]:
    """The latitudes and longitudes, in degrees, of (points, 2) places on the ground."""
    if not len(places):
        return np.zeros(0), np.zeros(0)
    latitudes, longitudes, _ = pymap3d.enu2geodetic(*places.T, platform.ground_up(places), *origin)
    return np.atleast_1d(latitudes), np.atleast_1d(longitudes)
