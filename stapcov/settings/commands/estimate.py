"""The settings of `estimate`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from stapcov.settings.base import flag
from stapcov.settings.commands.cubes import BINS_HELP, COVARIANCE_HELP, CubeSettings
from stapcov.settings.groups import Guarded, Sliding, Storing
from stapcov.settings.kinds import INDICES
from stapcov.support.options import SWITCH
from stapcov.support.ranges import Selection
from stapcov.support.spelling import setting


@dataclass(frozen=True, kw_only=True)
class EstimateSettings(CubeSettings, Storing, Guarded, Sliding):
    """Estimate the covariance at one or many range bins.

    CUBE is an HDF5, netCDF, MAT, .npy or .npz file, or '-' for standard input. With several, -o is a folder.

    Example:
      stapcov estimate cube.h5 -e auto --K 64 --range-bin 100:110
    """

    command = "estimate"

    range_bin: Selection = flag(None, INDICES, "training", BINS_HELP, metavar="BINS", unset="the middle one")
    covariance: bool = flag(True, SWITCH, "storing", COVARIANCE_HELP, negatable=True)

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.covariance:
            yield "dtype", f"with {setting('covariance', False)}"
