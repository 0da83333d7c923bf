"""The settings that several commands share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stapcov.settings.base import Settings, flag, same_as
from stapcov.settings.kinds import (
    ARRAY,
    CPIS,
    DTYPE,
    ESTIMATOR,
    FILE,
    INDICES,
    NAMES,
    SCENE,
    SHARD,
    SIGN,
    TABLE,
    TEXT,
    Array,
    EstimatorSpec,
    FileName,
    grid,
)
from stapcov.support.errors import UsageError
from stapcov.support.options import HERTZ, METRES, POSITIVE, PROBABILITY, SWITCH, between, choice, integer
from stapcov.support.ranges import Selection, Values
from stapcov.support.spelling import setting

DEFAULT_ESTIMATOR = "banded-spiked"
DEFAULT_AZIMUTH = "-180:180:18"
ESTIMATOR_HELP = "NAME[:key=value,...], or your own function as FILE.py:NAME or MODULE:NAME."


@dataclass(frozen=True, kw_only=True)
class Seeded(Settings):
    seed: int = flag(0, integer(0), "reading", "Seed of the random numbers.")


@dataclass(frozen=True, kw_only=True)
class Reading(Settings):
    dataset: str | None = flag(
        None, TEXT, "reading", "The array to read, if several could be the cube. A+B reads their sum.", metavar="PATH"
    )
    axes: str | Sequence[str] | None = flag(
        None,
        NAMES,
        "reading",
        "Its axes as its author sees them, as in range,channel,pulse or channel=4+pulse,range.",
        metavar="A,B,C",
    )
    raw: str | None = flag(None, DTYPE, "reading", "For a file with no header: its number type, as in int16:offset=64.")
    channels: Selection = flag(None, INDICES, "reading", "As in 0:4 or 0,2,5.", unset="all")
    pulses: Selection = flag(None, INDICES, "reading", "As in 0:32.", unset="all")
    cpi: Selection = flag(None, CPIS, "reading", "Which CPI of several: N, A:B or all.", metavar="CPIS", unset="0")
    channel_spacing: float | None = flag(None, POSITIVE, "reading", "In wavelengths.", unset="the file's, else 0.5")
    bad_bins: str = flag(
        "skip", choice("skip", "refuse"), "reading", "What to do with a range bin that has NaN, Inf or missing samples."
    )
    signed: int | None = flag(
        None, integer(2), "reading", "For signed samples of this size that were stored as unsigned.", metavar="BITS"
    )
    conjugate: bool = flag(False, SWITCH, "reading", "For I and Q, or an FMCW mixer, of the opposite sense.")
    remove_mean: bool = flag(False, SWITCH, "reading", "Take from each channel and pulse its mean over range.")
    convolve: FileName | Array | None = flag(
        None,
        FILE | ARRAY,
        "reading",
        "Turn impulse responses into returns: DATASET or FILE:DATASET.",
        metavar="WAVEFORM",
    )
    add_noise: float | None = flag(
        None, POSITIVE, "reading", "Add white noise of this power (not in dB).", metavar="POWER"
    )
    seed: int = same_as(Seeded, "seed")
    compress: FileName | Array | None = flag(
        None,
        FILE | ARRAY,
        "reading",
        "Matched filter: lfm:bandwidth=HZ,duration=S,rate=HZ, DATASET or FILE:DATASET. "
        "For dechirped sweeps: fmcw[:slope=HZ_A_SECOND,rate=HZ,window=hann].",
        metavar="WAVEFORM",
    )
    calibrate: bool = flag(False, SWITCH, "reading", "Steer with channel gains and phases estimated from the clutter.")

    @property
    def is_for_a_search(self) -> bool:
        """Whether the command looks for echoes in the range bins, or puts them there, and so needs them compressed."""
        return getattr(self, "command", None) in ("detect", "targets", "track", "pd", "inject")


@dataclass(frozen=True, kw_only=True)
class Guarded(Settings):
    guard: int = flag(2, integer(0), "training", "Bins left out on each side of those under test.")


@dataclass(frozen=True, kw_only=True)
class Trials(Settings):
    trials: int = flag(100, integer(1), "training", "Draws at each K.")


@dataclass(frozen=True, kw_only=True)
class Sliding(Settings):
    """An estimate for each range bin, from the bins around it."""

    estimator: EstimatorSpec = flag(DEFAULT_ESTIMATOR, ESTIMATOR, "training", ESTIMATOR_HELP, short="-e")
    K: int | None = flag(None, integer(1), "training", "Training bins.", unset="2p, or all that there are")


@dataclass(frozen=True, kw_only=True)
class Storing(Settings):
    dtype: str = flag(
        "complex128",
        choice("complex128", "complex64"),
        "storing",
        "Of stored matrices, weights and outputs.",
        metavar="TYPE",
    )


@dataclass(frozen=True, kw_only=True)
class Cells(Settings):
    """A Doppler-azimuth grid."""

    doppler: Values | None = flag(
        None, grid(0.5), "grid", "Cycles a pulse: a list, or FROM:TO:STEP.", unset="-0.5:0.5:0.05"
    )
    azimuth: Values | None = flag(None, grid(180), "grid", "Degrees from broadside.", unset=DEFAULT_AZIMUTH)
    pfa: float = flag(1e-6, PROBABILITY, "grid", "False-alarm probability of one cell.")


@dataclass(frozen=True, kw_only=True)
class Radar(Settings):
    """Each falls back on the file's attribute or variable of the same name."""

    frequency: float | None = flag(
        None, HERTZ, "radar", "The carrier, as in 1.25e9 or 1.25GHz.", metavar="HZ", unset="the file's"
    )
    prf: float | None = flag(None, HERTZ, "radar", "Pulses a second.", metavar="HZ", unset="the file's")
    sample_rate: float | None = flag(
        None,
        HERTZ,
        "radar",
        "Samples a second along range, as the file has them.",
        metavar="HZ",
        unset="the file's, or the chirp's",
    )
    range_start: float | None = flag(
        None, METRES, "radar", "The range of bin 0, as in 20km.", metavar="METRES", unset="the file's, else 0"
    )
    doppler_sign: int | None = flag(
        None, SIGN, "radar", "That of an approaching target's Doppler.", unset="the file's, else 1, or -1 for fmcw"
    )
    look: float | None = flag(
        None, between(-180, 180), "radar", "Where the transmit beam points.", metavar="DEG", unset="the file's, else 0"
    )
    positions: FileName | Sequence[float] | Array | None = flag(
        None,
        FILE | ARRAY,
        "radar",
        "Of the channels, in wavelengths: a list, a CSV file or FILE:DATASET, of one or two columns (along, up).",
        metavar="PLACES",
    )
    elevation: float | None = flag(
        None,
        between(-90, 90),
        "radar",
        "Of the beams, up from the horizontal.",
        metavar="DEG",
        unset="the file's, else 0",
    )
    steering: FileName | tuple[Array, Array] | None = flag(
        None,
        FILE | TABLE,
        "radar",
        "Measured vectors, channels x angles, with their degrees beside them as 'azimuth'.",
        metavar="FILE:DATASET",
    )
    pulse_times: FileName | Sequence[float] | Array | None = flag(
        None,
        FILE | ARRAY,
        "radar",
        "For staggered pulses, in pulse intervals: a list, a CSV file or FILE:DATASET.",
        metavar="TIMES",
    )

    def check(self) -> None:
        super().check()
        if self.positions is not None and self.steering is not None:
            raise UsageError(f"{setting('positions')} and {setting('steering')} both describe the array. Give one.")


@dataclass(frozen=True, kw_only=True)
class Simulated(Settings):
    scene: Mapping[str, Any] | FileName | None = flag(
        None,
        SCENE,
        "scene",
        "A YAML file with a 'scene:' section, or a shipped scene such as road.",
        metavar="NAME|FILE",
        unset="the paper's",
    )


@dataclass(frozen=True, kw_only=True)
class Spread(Settings):
    """Where the tasks run."""

    workers: int | str | None = flag(
        None,
        integer(1) | choice("auto"),
        "running",
        "Processes; auto takes the usable CPUs if the job is large.",
        shell="auto",
    )
    shard: str | tuple[int, int] | None = flag(None, SHARD, "running", "Do part I of N, from 0.")
    scheduler: FileName | None = flag(
        None, FILE, "running", "Run on this Dask scheduler: its address, or its scheduler file.", metavar="ADDRESS"
    )
    resume: bool = flag(False, SWITCH, "running", "Reuse finished work of the same input and settings.")

    def check(self) -> None:
        super().check()
        if isinstance(self.workers, int) and self.scheduler:
            raise UsageError(f"{setting('workers')} and {setting('scheduler')} both say where to run. Give one.")


@dataclass(frozen=True, kw_only=True)
class Writing(Settings):
    force: bool = flag(False, SWITCH, "output", "Replace files that are not earlier results.")


@dataclass(frozen=True, kw_only=True)
class Working(Writing):
    progress: bool = flag(False, SWITCH, "output", "Show a progress bar on standard error.", python_only=True)


@dataclass(frozen=True, kw_only=True)
class Output(Working):
    """Where a result goes. The shell's '' is the default name in the current folder, and None is memory."""

    output: FileName | None = flag(
        None,
        FILE,
        "output",
        "Writes OUT.h5 and OUT.csv.",
        metavar="OUT.h5",
        short="-o",
        shell="",
        unset="in the current folder",
    )
    plot: FileName | None = flag(None, FILE, "output", "Also draw the result, as .png, .svg or .pdf.", metavar="FIGURE")
