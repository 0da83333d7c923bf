"""The settings of `detect`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from stapcov.settings.base import flag
from stapcov.settings.commands.cubes import BINS_HELP, COVARIANCE_HELP, CubeSettings
from stapcov.settings.groups import Cells, Guarded, Sliding, Storing
from stapcov.settings.kinds import INDICES
from stapcov.support.options import SWITCH, choice, integer
from stapcov.support.ranges import Selection

_AUTO = choice("auto", "none")


@dataclass(frozen=True, kw_only=True)
class DetectSettings(CubeSettings, Storing, Cells, Guarded, Sliding):
    """List the cells of range, Doppler and azimuth that cross a threshold.

    Each range bin, or each --block, is filtered with its own estimate. With more than 20 pulses the default
    Doppler step is divided until it matches the resolution.

    Example:
      stapcov detect cube.h5 -e auto --K 64 --azimuth -10:10:2 --pfa 1e-7
    """

    command = "detect"

    range_bin: Selection = flag("all", INDICES, "training", BINS_HELP, metavar="BINS")
    block: int = flag(1, integer(1), "training", "Neighbouring range bins that share one estimate.")
    censor: str = flag("none", _AUTO, "training", "Keep bins that hold movers out of the training and the reference.")
    align: str = flag("none", _AUTO, "training", "Shift each bin's Doppler where the clutter ridge moves with range.")
    statistic: str = flag("amf", choice("amf", "ace"), "grid", "Adaptive matched filter, or adaptive coherence.")
    covariance: bool = flag(False, SWITCH, "storing", COVARIANCE_HELP, negatable=True)
    save_weights: bool = flag(False, SWITCH, "storing", "Store the unit-gain weights of every cell.")
    save_output: bool = flag(
        False, SWITCH, "storing", "Store each cell's complex output, whose power is the statistic."
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if not (self.covariance or self.save_weights or self.save_output):
            yield "dtype", "unless matrices, weights or outputs are stored"
