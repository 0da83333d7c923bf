"""The settings of each command. A class's docstring is its command's --help."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

from stapcov.settings.base import Settings, dashed, flag, flags_of, same, same_as
from stapcov.settings.groups import (
    ESTIMATOR_HELP,
    Cells,
    Guarded,
    Output,
    Radar,
    Reading,
    Seeded,
    Simulated,
    Sliding,
    Spread,
    Storing,
    Trials,
    Working,
    Writing,
)
from stapcov.settings.kinds import (
    A_CUBE,
    AN_ESTIMATE,
    ARRAY,
    AXES,
    CUBE,
    ESTIMATOR,
    FILE,
    INDEX,
    INDICES,
    MOVER,
    RESULT,
    ROWS,
    SECTOR,
    SIZES,
    TEXT,
    TOLERANCE,
    Array,
    Cube,
    Estimate,
    EstimatorSpec,
    FileName,
    Result,
    grid,
    several,
)
from stapcov.support.errors import UsageError
from stapcov.support.options import DECIBELS, POSITIVE, SWITCH, between, choice, integer
from stapcov.support.ranges import Selection, Sizes, Values, parse_grid

_CUBE = "A file in any supported format, a Cube or an array."
_BINS = "N, A:B[:STEP], a list, or all."
_AUTO = choice("auto", "none")
_COVARIANCE = "Whether to store the matrices."


@dataclass(frozen=True)
class OpenSettings(Reading):
    path: FileName | Cube | Array = flag(None, CUBE, "argument", _CUBE)


@dataclass(frozen=True)
class InspectSettings(Reading, Radar):
    """Say what a file holds, how it is read, and any defects.

    FILE is a cube, a result, or '-' for standard input.

    Example:
      stapcov inspect cube.mat --axes range,channel,pulse
    """

    command = "inspect"

    file: FileName | None = flag(None, FILE, "argument", "A cube or a result.")

    def check(self) -> None:
        super().check()
        if self.file is None:
            raise UsageError("no file is named. Give one, as in `stapcov inspect cube.h5`.")


@dataclass(frozen=True)
class EstimatorsSettings(Settings):
    """List the estimators, with their options and defaults.

    Name one as NAME[:key=value,...]:
      -e banded-spiked:mu_scale=1.5,noise=refined

    Example:
      stapcov estimators --format csv
    """

    command = "estimators"


@dataclass(frozen=True)
class SimulateSettings(Working, Seeded):
    """Write a simulated cube, with its truth.

    The truth is its movers and, unless the scene is a terrain, its covariance. The scene is --scene, or the
    'scene:' section of --config, and by default Table I of Jain et al.

    Example:
      stapcov simulate --scene slow_movers --seed 1 -o cube.h5
    """

    command = "simulate"

    scene: Mapping[str, Any] | FileName | None = same_as(Simulated, "scene")
    _: KW_ONLY
    seed: int = same_as(Seeded, "seed", group="scene")
    range_bins: int | None = flag(None, integer(1), "scene", "How many to draw.", unset="the scene's")
    output: FileName | None = same_as(
        Output, "output", help="The file to write.", metavar="CUBE.h5", unset="simulate.h5"
    )


@dataclass(frozen=True)
class OnCubes(Output, Spread, Reading, Radar):
    """Those of a command that takes each of its cubes in turn."""

    cube: FileName | Cube | Array | Sequence[FileName] | None = flag(
        None, CUBE, "argument", _CUBE, repeats=True, is_path=True
    )


@dataclass(frozen=True)
class CubeSettings(OnCubes):
    """Those of one that cannot do without."""

    def check(self) -> None:
        super().check()
        if not several(self.cube):
            raise UsageError(
                f"no cube is named. Give its file, as in `stapcov {self.command} cube.h5`, or '-' for a pipe."
            )


@dataclass(frozen=True, kw_only=True)
class EstimateSettings(CubeSettings, Storing, Guarded, Sliding):
    """Estimate the covariance at one or many range bins.

    CUBE is an HDF5, netCDF, MAT, .npy or .npz file, or '-' for standard input. With several, -o is a folder.

    Example:
      stapcov estimate cube.h5 -e auto --K 64 --range-bin 100:110
    """

    command = "estimate"

    range_bin: Selection = flag(None, INDICES, "training", _BINS, metavar="BINS", unset="the middle one")
    covariance: bool = flag(True, SWITCH, "storing", _COVARIANCE, negatable=True)

    def idle(self) -> Iterator[tuple[str, str]]:
        if not self.covariance:
            yield "dtype", "with --no-covariance"


@dataclass(frozen=True, kw_only=True)
class DetectSettings(CubeSettings, Storing, Cells, Guarded, Sliding):
    """List the cells of range, Doppler and azimuth that cross a threshold.

    Each range bin, or each --block, is filtered with its own estimate. With more than 20 pulses the default
    Doppler step is divided until it matches the resolution.

    Example:
      stapcov detect cube.h5 -e auto --K 64 --azimuth -10:10:2 --pfa 1e-7
    """

    command = "detect"

    range_bin: Selection = flag("all", INDICES, "training", _BINS, metavar="BINS")
    block: int = flag(1, integer(1), "training", "Neighbouring range bins that share one estimate.")
    censor: str = flag("none", _AUTO, "training", "Keep bins that hold movers out of the training and the reference.")
    align: str = flag("none", _AUTO, "training", "Shift each bin's Doppler where the clutter ridge moves with range.")
    statistic: str = flag("amf", choice("amf", "ace"), "grid", "Adaptive matched filter, or adaptive coherence.")
    covariance: bool = flag(False, SWITCH, "storing", _COVARIANCE, negatable=True)
    save_weights: bool = flag(False, SWITCH, "storing", "Store the unit-gain weights of every cell.")
    save_output: bool = flag(
        False, SWITCH, "storing", "Store each cell's complex output, whose power is the statistic."
    )

    def idle(self) -> Iterator[tuple[str, str]]:
        if not (self.covariance or self.save_weights or self.save_output):
            yield "dtype", "unless matrices, weights or outputs are stored"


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


def _require_cube(settings: OnCubes, also_without: Sequence[str]) -> None:
    """Refuse the flags that act on a cube, if there is none."""
    for name, default, declared in flags_of(settings):
        of_a_cube = (declared.group == "reading" and name not in also_without) or name == "range_bin"
        if (
            settings.cube is None
            and of_a_cube
            and not any(same(getattr(settings, name), unset) for unset in (default, 0))
        ):
            raise UsageError(f"{dashed(name)} applies to a cube, and none is named. Name one.")


@dataclass(frozen=True)
class SweepSettings(OnCubes, Simulated, Cells, Guarded, Trials):
    """Compare estimators against the number of snapshots.

    The true covariance is the first of: --truth; the cube's true_covariance; the sample covariance of up
    to 20p bins of the cube; the scene, by default the paper's with 4 channels.

    Example:
      stapcov sweep --K 32..128 --trials 20 -e auto -e mine.py:fit
    """

    command = "sweep"

    cube: FileName | Cube | Array | None = flag(None, CUBE, "argument", _CUBE, is_path=True)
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
        "What to score. For loss, the grid is by default a fine one of Doppler, at --look.",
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
        _require_cube(self, ("seed", "channels", "pulses", "channel_spacing"))

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.cube is not None or self.truth is not None:
            yield "scene", "beside a cube or --truth"
        if self.truth is None:
            yield "truth_order", "without --truth"
        if self.metric != "pd":
            yield from ((name, "without --metric pd") for name in ("pfa", "target_snr"))
        if self.metric not in ("pd", "loss"):
            yield "noise_power", "without --metric loss or --metric pd"
        if self.metric != "residual" or self.cube is None or self.draw == "gaussian":
            yield "guard", "unless --metric residual holds out bins of a cube"
        else:
            yield "truth", "where --metric residual holds out bins of a cube"


@dataclass(frozen=True)
class InjectSettings(Working, Reading, Radar):
    """Add movers to a cube, and list them in its truth.

    SNR_DB is the echo's power, summed over channels and pulses, over the noise power of one sample. With
    --compress the cube written is the compressed one, and the SNR is that after compression.

    Example:
      stapcov inject cube.h5 --mover 120,0.3,0,20 --mover 300,-0.1,2,25 -o busy.h5
    """

    command = "inject"

    cube: FileName | Cube | Array | None = flag(None, CUBE, "argument", _CUBE, is_path=True)
    _: KW_ONLY
    mover: str | Sequence[float] | Sequence[str | Sequence[float]] | None = flag(
        None, MOVER, "scene", "One mover. Give it again for more.", repeats=True
    )
    movers: FileName | None = flag(
        None, FILE, "scene", "A file with columns range_bin, doppler, azimuth and snr_db.", metavar="CSV", is_path=True
    )
    noise_power: float | None = flag(
        None, POSITIVE, "scene", "Of one sample (not in dB).", metavar="POWER", unset="the file's, else an estimate"
    )
    output: FileName | None = same_as(SimulateSettings, "output", unset="<cube stem>.inject.h5")

    def __post_init__(self) -> None:
        if isinstance(self.mover, list | tuple) and all(isinstance(each, Real) for each in self.mover):
            object.__setattr__(self, "mover", [self.mover] if self.mover else None)  # The four numbers of one.
        super().__post_init__()

    def check(self) -> None:
        super().check()
        if self.cube is None or not (self.mover or self.movers):
            raise UsageError("inject needs a cube and a mover, as in `stapcov inject cube.h5 --mover 120,0.3,0,20`.")


@dataclass(frozen=True)
class ScoreSettings(Output):
    """Pair a list with a truth: found, missed and false.

    LIST is a result of targets, or a CSV file with the columns range_bin, doppler and azimuth.

    Example:
      stapcov score cube.targets.h5 --truth movers.csv
    """

    command = "score"

    list: FileName | Result | Sequence[Any] | None = flag(
        None, RESULT | ROWS, "argument", "A Result, its file, a CSV file, or rows.", is_path=True
    )
    _: KW_ONLY
    truth: FileName | Cube | Sequence[Any] | None = flag(
        None,
        FILE | A_CUBE | ROWS,
        "scoring",
        "A CSV file of the movers, or a cube with a truth.",
        metavar="CUBE|CSV",
        is_path=True,
    )
    tolerance: Values | None = flag(
        None,
        TOLERANCE,
        "scoring",
        "How far a row may lie from its mover.",
        unset="1 bin and 0.75 cells where the radar is known, else 1,0.02,5",
    )

    def check(self) -> None:
        if self.list is None or self.truth is None:
            raise UsageError("score needs a list and a truth, as in `stapcov score list.csv --truth movers.csv`.")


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
    estimator: EstimatorSpec | Sequence[EstimatorSpec] | None = same_as(
        SweepSettings,
        "estimator",
        group="search",
        help="Run targets with this estimator. With --scene, optimum is the ideal detector. Give several.",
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
            raise UsageError("pd needs a cube or --scene, and not both, as in `stapcov pd cube.h5 --snr 6,12,18`.")
        if self.snr is None:
            raise UsageError("pd needs the SNRs to try. Give them in dB, as in --snr 6,12,18.")
        if parse_grid(self.false_alarms, "--false-alarms", 1e9)[0] <= 0:
            raise UsageError("--false-alarms must be positive numbers.")
        _require_cube(self, ("seed", "channel_spacing"))

    def idle(self) -> Iterator[tuple[str, str]]:
        if self.detector and not self.estimator:
            yield "false_alarms", "on a detector of your own"


@dataclass(frozen=True, kw_only=True)
class BoundSettings(Output, Seeded, Trials):
    """The paper's relative bound against c, for several K.

    Evaluates Theorem 3 on draws from a synthetic banded-plus-spiked matrix with unit noise power.

    Example:
      stapcov bound --K 64,256 --trials 20 --plot bound.png
    """

    command = "bound"

    seed: int = same_as(Seeded, "seed", group="training")
    K: Sizes = flag("64,128,256,512,1024", SIZES, "training", "Snapshots, written as for sweep.")
    p: int = flag(256, integer(1), "scene", "The size of the matrix.")
    spikes: int = flag(25, integer(0), "scene", "Eigenvalues above the noise.")
    bandsize: int = flag(4, integer(0), "scene", "The farthest nonzero subdiagonal.")
    strongest_db: float = flag(10.0, between(0.01, 90), "scene", "The largest spike, over noise.")
    c_db: Values = flag("7:20:1", grid(300), "scoring", "The ceiling c on the eigenvalues, over noise.")

    def check(self) -> None:
        if parse_grid(self.c_db, "--c-db", 300)[0] < 0:
            raise UsageError("--c-db must be at least 0: no eigenvalue lies below the noise power.")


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
      score     doppler, azimuth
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


@dataclass(frozen=True)
class MergeSettings(Output):
    """Join the shards of one run into its result.

    SHARDS are their .h5 files, in any order. Gaps, repeats and mixed settings are refused.

    Example:
      stapcov merge cube.estimate.shard-*-of-8.h5 -o whole.h5
    """

    command = "merge"

    shards: Sequence[FileName | Result] = flag(None, RESULT, "argument", "Results, or their files.", repeats=True)

    def check(self) -> None:
        if not several(self.shards):
            raise UsageError("no shard is named. Give their files, as in `stapcov merge part-*.h5 -o whole.h5`.")


@dataclass(frozen=True)
class ExportSettings(Writing):
    """Write a result as a MAT file, for `load` in MATLAB and Octave.

    The names and the order of the axes are those of the result. Indices in it still count from 0.

    Example:
      stapcov export cube.estimate.h5 --range-bin 100:110 -o estimate.mat
    """

    command = "export"

    result: FileName | Result | None = flag(None, RESULT, "argument", "A Result, or its file.")
    _: KW_ONLY
    range_bin: Selection = flag(None, INDICES, "reading", "The range bins to keep.", metavar="BINS", unset="all")
    output: FileName | None = same_as(
        Output, "output", help="The file to write.", metavar="OUT.mat", unset="<result stem>.mat"
    )

    def check(self) -> None:
        if self.result is None:
            raise UsageError("no result is named. Give its file, as in `stapcov export sweep.h5 -o sweep.mat`.")


COMMANDS: tuple[type[Settings], ...] = (
    InspectSettings,
    EstimatorsSettings,
    SimulateSettings,
    EstimateSettings,
    SweepSettings,
    BoundSettings,
    DetectSettings,
    TargetsSettings,
    InjectSettings,
    ScoreSettings,
    PdSettings,
    PlotSettings,
    MergeSettings,
    ExportSettings,
)
