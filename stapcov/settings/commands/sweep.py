"""The settings of `sweep`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass

from stapcov.settings.base import flag
from stapcov.settings.commands.cubes import CUBE_HELP, OnCubes, require_cube
from stapcov.settings.groups import ESTIMATOR_HELP, Cells, Guarded, Simulated, Trials
from stapcov.settings.kinds import ARRAY, CUBE, ESTIMATOR, FILE, INDEX, SIZES, Array, Cube, EstimatorSpec, FileName
from stapcov.support.options import DECIBELS, POSITIVE, choice
from stapcov.support.ranges import Sizes
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class SweepSettings(OnCubes, Simulated, Cells, Guarded, Trials):
    """Compare estimators against the number of snapshots.

    The true covariance is the first of: --truth; the cube's true_covariance; the sample covariance of up
    to 20p bins of the cube; the scene, by default the paper's with 4 channels.

    Example:
      stapcov sweep --K 32..128 --trials 20 -e auto -e mine.py:fit
    """

    command = "sweep"

    cube: FileName | Cube | Array | None = flag(None, CUBE, "argument", CUBE_HELP, is_path=True)
    _: KW_ONLY
    K: Sizes | None = flag(
        None, SIZES, "training", "128..512 (three an octave), 128,256 or 128:512:64.", unset="p/2..2p"
    )
    estimator: EstimatorSpec | Sequence[EstimatorSpec] | None = flag(
        None,
        ESTIMATOR,
        "training",
        f"{ESTIMATOR_HELP} Give several, or 'all'.",
        short="-e",
        repeats=True,
        unset="the paper's four",
    )
    draw: str | None = flag(
        None,
        choice("gaussian", "bins"),
        "training",
        "From the truth, or from the cube.",
        unset="gaussian; bins for a cube's residual",
    )
    metric: str = flag(
        "scnr",
        choice("scnr", "loss", "residual", "pd"),
        "scoring",
        "What to score. For loss, the grid is by default a fine one of Doppler, where the beam looks.",
    )
    noise_power: float | None = flag(
        None, POSITIVE, "scoring", "Of the truth, for loss and pd (not in dB).", metavar="POWER", unset="the truth's"
    )
    truth: FileName | Array | None = flag(
        None, FILE | ARRAY, "scoring", "The true covariance.", metavar="FILE:DATASET", is_path=True
    )
    truth_order: str = flag(
        "concatenated",
        choice("concatenated", "interleaved"),
        "scoring",
        "Of its rows: one channel after another, or the channel fastest.",
        metavar="ORDER",
    )
    range_bin: int | None = flag(None, INDEX, "scoring", "Centre of the reference bins.", unset="the middle")
    target_snr: float = flag(15.0, DECIBELS, "scoring", "For pd: over noise, after integration.", metavar="DB")

    def check(self) -> None:
        super().check()
        require_cube(self, ("seed", "channels", "pulses", "channel_spacing"))

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.cube is not None or self.truth is not None:
            yield "scene", f"beside a cube or {setting('truth')}"
        if self.truth is None:
            yield "truth_order", f"without {setting('truth')}"
        if self.metric != "pd":
            yield from ((name, f"without {setting('metric', 'pd')}") for name in ("pfa", "target_snr"))
        if self.metric not in ("pd", "loss"):
            yield "noise_power", f"without {setting('metric', 'loss')} or {setting('metric', 'pd')}"
        if self.metric != "residual" or self.cube is None or self.draw == "gaussian":
            yield "guard", f"unless {setting('metric', 'residual')} holds out bins of a cube"
        else:
            yield "truth", f"where {setting('metric', 'residual')} holds out bins of a cube"
