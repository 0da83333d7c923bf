"""The platform of a flight: from --platform, else as its files state it, else standing at the origin."""

from collections.abc import Sequence

import numpy as np

from stapcov.cube.flight import PLATFORM_SIZES
from stapcov.flights.inputs import Cpi
from stapcov.radar.navigation import Navigation, fitted_path, read_log
from stapcov.radar.platform import Platform
from stapcov.settings.commands.track import TrackSettings
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

# The stated velocity may differ from that of the positions by so many m/s, and by this share of the speed.
_SPEED_SLACK = 3.0
_SHARE_SLACK = 0.2


def _stated(cpis: Sequence[Cpi], name: str) -> Array:
    """(CPIs, size): one part of the platform, which every CPI must state."""
    for cpi in cpis:
        if name not in cpi.platform:
            raise StapcovError(
                f"{cpi} has no {name}, and the flight states other parts of its platform. "
                f"Store it, or give {setting('platform')}."
            )
        if not np.isfinite(cpi.platform[name]).all():
            wanted = "one finite number" if PLATFORM_SIZES[name] == 1 else "three finite numbers (east, north, up)"
            raise StapcovError(
                f"{cpi}: {name} must have {wanted} for each CPI. Mend it, or give {setting('platform')}."
            )
    return np.array([cpi.platform[name] for cpi in cpis])


def _disagreement(times: Array, positions: Array, velocities: Array) -> list[str]:
    """A warning if the positions do not move as the velocities say, as when one is in km, or is north first."""
    moved = np.diff(positions, axis=0) / np.diff(times)[:, None]
    stated = (velocities[1:] + velocities[:-1]) / 2
    apart = np.median(np.linalg.norm(moved - stated, axis=1))
    if apart < _SPEED_SLACK + _SHARE_SLACK * np.median(np.linalg.norm(stated, axis=1)):
        return []
    return [
        f"platform_velocity differs by {apart:.3g} m/s from the way that platform_position changes. Check that both "
        "are east, north and up, in metres, and that the times are in seconds."
    ]


def platform_source(settings: TrackSettings, cpis: Sequence[Cpi]) -> str:
    """Where the platform comes from: 'log', 'file' or 'none'."""
    if settings.platform is not None:
        return "log"
    return "file" if any(cpi.platform for cpi in cpis) else "none"


def navigation_of(settings: TrackSettings, cpis: Sequence[Cpi]) -> Navigation:
    """The platform at each of the CPIs, which are in order of time."""
    times, source = np.array([cpi.time for cpi in cpis]), platform_source(settings, cpis)
    if source == "log":
        return read_log(str(settings.platform), times, settings.azimuth_sign, settings.ground_height)
    positions, boresights = np.zeros((len(cpis), 3)), np.zeros(len(cpis))
    if source == "file":
        positions, boresights = _stated(cpis, "platform_position"), _stated(cpis, "boresight")[:, 0]
    if any("platform_velocity" in cpi.platform for cpi in cpis):
        velocities = _stated(cpis, "platform_velocity")
    else:
        _, velocities = fitted_path(times, positions, times)
    platform = Platform.level(positions, velocities, boresights, settings.azimuth_sign, settings.ground_height)
    return Navigation(platform, None, _disagreement(times, positions, velocities))
