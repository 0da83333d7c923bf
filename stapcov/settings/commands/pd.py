"""The settings of `pd`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from stapcov.settings.base import flag, same_as
from stapcov.settings.commands.cubes import OnCubes, require_cube
from stapcov.settings.commands.inject import InjectSettings
from stapcov.settings.commands.sweep import SweepSettings
from stapcov.settings.groups import Cells, Simulated
from stapcov.settings.kinds import ESTIMATOR, Array, Cube, EstimatorSpec, FileName, grid
from stapcov.support.errors import UsageError
from stapcov.support.options import integer
from stapcov.support.ranges import Values, parse_grid
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class PdSettings(OnCubes, Simulated):
    """Measure the probability of detection, from cube to list.

    Movers are injected into the cube, or into fresh draws of --scene. Every method searches the same cubes.

    Example:
      stapcov pd cube.h5 --snr 6:24:3 --doppler 0.1,0.4 -e auto -e conventional
    """

    command = "pd"

    cube: FileName | Cube | Array | None = same_as(SweepSettings, "cube")
    _: KW_ONLY
    scene: Mapping[str, Any] | FileName | None = same_as(Simulated, "scene", unset="")
    snr: Values | None = flag(None, grid(200), "grid", "dB over the noise, summed over channels and pulses.")
    doppler: Values = same_as(Cells, "doppler", default="0.25", unset="")
    azimuth: Values | None = same_as(Cells, "azimuth", unset="where the radar looks")
    trials: int = flag(100, integer(1), "grid", "Movers for each row.")
    spacing: int | None = flag(
        None,
        integer(1),
        "grid",
        "The least distance between two injected movers. A small one needs fewer cubes, and puts the curves in doubt.",
        metavar="BINS",
        unset="so far that none changes another's fate: as a rule, one mover a cube",
    )
    estimator: EstimatorSpec | Sequence[EstimatorSpec] | None = same_as(
        SweepSettings,
        "estimator",
        group="search",
        help="Run targets with this estimator. On a scene, optimum is the ideal detector. Give several.",
        unset="auto, unless a detector is given",
    )
    detector: EstimatorSpec | Sequence[EstimatorSpec] | None = flag(
        None,
        ESTIMATOR,
        "search",
        "Your own chain: find(cube) gives (range_bin, doppler, azimuth) triples.",
        metavar="FILE.py:NAME",
        repeats=True,
    )
    false_alarms: Values = flag(
        "1", grid(1e9), "search", "As for targets. Several give an operating curve.", metavar="LIST"
    )
    noise_power: float | None = same_as(InjectSettings, "noise_power")

    def check(self) -> None:
        super().check()
        if (self.cube is None) == (self.scene is None):
            raise UsageError(
                f"pd needs a cube or {setting('scene')}, and not both, as in `stapcov pd cube.h5 --snr 6,12,18`."
            )
        if self.snr is None:
            raise UsageError(f"pd needs the SNRs to try. Give them in dB, as in {setting('snr', '6,12,18')}.")
        if parse_grid(self.false_alarms, setting("false_alarms"), 1e9)[0] <= 0:
            raise UsageError(f"{setting('false_alarms')} must be positive numbers.")
        require_cube(self, ("seed", "channel_spacing"))

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.detector and not self.estimator:
            yield "false_alarms", "on a detector of your own"
