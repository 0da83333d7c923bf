"""The settings of `simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from stapcov.settings.base import flag, same_as
from stapcov.settings.groups import Output, Seeded, Simulated, Working
from stapcov.settings.kinds import FileName
from stapcov.support.options import integer


@dataclass(frozen=True)
class SimulateSettings(Working, Seeded):
    """Write a simulated cube, with its truth.

    The truth is its movers and, unless the scene is a terrain, its covariance. The scene is --scene, or the
    'scene:' section of --config, and by default Table I of Jain et al. A flight of several CPIs also keeps
    the platform, and the true path of each mover.

    Example:
      stapcov simulate --scene slow_movers --seed 1 -o cube.h5
    """

    command = "simulate"

    scene: Mapping[str, Any] | FileName | None = same_as(Simulated, "scene")
    _: KW_ONLY
    seed: int = same_as(Seeded, "seed", group="scene")
    range_bins: int | None = flag(None, integer(1), "scene", "How many to draw.", unset="the scene's")
    cpis: int | None = flag(
        None, integer(1), "scene", "How many CPIs; 2 or more make a flight.", unset="the scene's, else 1"
    )
    output: FileName | None = same_as(
        Output, "output", help="The file to write.", metavar="CUBE.h5", unset="simulate.h5"
    )
