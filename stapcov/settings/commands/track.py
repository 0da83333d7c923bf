"""The settings of `track`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from stapcov.settings.base import flag, same_as
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.settings.groups import Reading
from stapcov.settings.kinds import CUBE, FILE, RESULT, SIGN, Array, Cube, FileName, Result, several
from stapcov.support.errors import UsageError
from stapcov.support.options import METRES, POSITIVE, SECONDS
from stapcov.support.ranges import Selection


@dataclass(frozen=True)
class TrackSettings(TargetsSettings):
    """Join the detections of successive CPIs into tracks on the ground.

    Each input is a cube of one or many CPIs, or a result of targets. The CPIs are taken in order of time. Speeds
    come out unfolded and over the ground. The platform is that of the cube's file, or of --platform.

    Example:
      stapcov track flight.h5 --plot map.png
    """

    command = "track"

    cube: FileName | Cube | Array | Result | Sequence[FileName | Cube | Result] | None = flag(  # type: ignore[assignment]
        None,
        CUBE | RESULT,
        "argument",
        "A cube of one or many CPIs, a result of targets, or a list of those.",
        repeats=True,
        is_path=True,
    )
    _: KW_ONLY
    cpi: Selection = same_as(Reading, "cpi", unset="all")
    false_alarms: float = same_as(TargetsSettings, "false_alarms", default=10.0)
    platform: FileName | None = flag(
        None,
        FILE,
        "tracking",
        "The navigation log: time_s, boresight, and east_m,north_m,up_m or latitude,longitude,altitude_m.",
        metavar="NAV.csv",
        unset="the file's platform",
        is_path=True,
    )
    azimuth_sign: int = flag(1, SIGN, "tracking", "1 if azimuth grows anticlockwise from the boresight, from above.")
    ground_height: float = flag(0.0, METRES, "tracking", "On the scale of the platform's height.", metavar="METRES")
    max_speed: float = flag(40.0, POSITIVE, "tracking", "The fastest mover over the ground, in m/s.", metavar="MPS")
    revisit: float | None = flag(
        None, SECONDS, "tracking", "The time between CPIs, where the files give none.", metavar="SECONDS"
    )

    def check(self) -> None:
        if not several(self.cube):
            raise UsageError("no flight is named. Give its cubes, or their results, as in `stapcov track flight.h5`.")
        super().check()

    def idle(self) -> Iterator[tuple[str, str]]:
        yield from super().idle()
        yield "keep_clutter", "on tracks: they may take any return in the beam"
