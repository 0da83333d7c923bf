"""The settings of `targets`."""

from __future__ import annotations

from dataclasses import dataclass

from stapcov.settings.base import flag, same_as
from stapcov.settings.commands.cubes import CubeSettings
from stapcov.settings.commands.detect import DetectSettings
from stapcov.settings.groups import Guarded, Sliding
from stapcov.settings.kinds import SECTOR, EstimatorSpec
from stapcov.support.options import POSITIVE, SWITCH, between
from stapcov.support.ranges import Selection


@dataclass(frozen=True, kw_only=True)
class TargetsSettings(CubeSettings):
    """Find the targets in a cube, one row each.

    It needs no flag: training, blocks and the search are fitted to the cube. Range and velocity are given
    where the file or the radar flags say enough.

    Example:
      stapcov targets cube.h5 --azimuth -25:25 --plot targets.png
    """

    command = "targets"

    estimator: EstimatorSpec = same_as(Sliding, "estimator", default="auto")
    K: int | None = same_as(Sliding, "K", unset="128, or fewer in a short cube")
    guard: int | None = same_as(Guarded, "guard", default=None, unset="2, or more for oversampled bins")
    block: int | None = same_as(DetectSettings, "block", default=None, unset="32, or fewer in a short cube")
    range_bin: Selection = same_as(DetectSettings, "range_bin")
    censor: str = same_as(DetectSettings, "censor", default="auto")
    align: str = same_as(DetectSettings, "align", default="auto")
    false_alarms: float = flag(
        1.0, POSITIVE, "search", "Rows to expect from a CPI of homogeneous clutter with no target.", metavar="N"
    )
    azimuth: str | tuple[float, float] | None = flag(
        None, SECTOR, "search", "The sector to report, in degrees.", unset="all"
    )
    notch_db: float = flag(
        20.0, between(0, 300), "search", "The most that clutter may cost a return of kind target.", metavar="DB"
    )
    keep_clutter: bool = flag(False, SWITCH, "search", "List the returns of kind clutter too.")
