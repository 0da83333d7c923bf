"""The settings of `plot`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from stapcov.settings.base import flag, same_as
from stapcov.settings.groups import Output, Radar, Writing
from stapcov.settings.kinds import A_CUBE, AN_ESTIMATE, AXES, RESULT, TEXT, Cube, Estimate, FileName, Result
from stapcov.support.errors import UsageError
from stapcov.support.options import between, integer


@dataclass(frozen=True)
class PlotSettings(Writing, Radar):
    """Draw a result.

    The panels, by the command that made it:
      estimate  covariance, eigenvalues, spectrum, pattern, taper, noise
      simulate  covariance, eigenvalues, spectrum, pattern
      sweep     K, doppler, azimuth, loss
      bound     bound
      detect    map, profile
      targets   before, after, azimuth
      track     flight, map, speed
      score     doppler, azimuth; of tracks, gospa
      pd        snr, speed, false-rows

    Example:
      stapcov plot sweep.h5 --figure K -o scnr.pdf
    """

    command = "plot"

    result: FileName | Result | Cube | Estimate | None = flag(
        None, RESULT | A_CUBE | AN_ESTIMATE, "argument", "A Result or its file, a Cube, or an Estimate."
    )
    _: KW_ONLY
    ax: Any = flag(None, AXES, "figure", "Your own matplotlib Axes, or several, to draw on.", python_only=True)
    figure: str | None = flag(None, TEXT, "figure", "One panel.", metavar="NAME", unset="all that suit the result")
    range_bin: int | None = flag(None, integer(0), "figure", "The bin to show, of an estimate or a detection.")
    K: int | None = flag(None, integer(1), "figure", "The K to show against Doppler and azimuth.")
    doppler: float | None = flag(
        None,
        between(-0.5, 0.5),
        "figure",
        "That of the cell to adapt to, or of the Pd curve.",
        unset="0.25, or the best",
    )
    azimuth: float | None = flag(
        None,
        between(-180, 180),
        "figure",
        "That of the same cell or curve.",
        metavar="DEG",
        unset="where the radar looks",
    )
    output: FileName | None = same_as(
        Output, "output", help="A .png, .svg or .pdf.", metavar="FIGURE", unset="<result stem>.png"
    )

    def check(self) -> None:
        super().check()
        if self.result is None:
            raise UsageError("no result is named. Give its file, as in `stapcov plot sweep.h5 -o sweep.png`.")
