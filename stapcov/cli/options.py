"""The options that several commands share."""

import re
from collections.abc import Callable
from typing import Any

import click

from stapcov.support.options import POSITIVE, PROBABILITY, Kind, integer

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


class Typed(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # Generic only in recent releases.
    """A Kind as a click type."""

    def __init__(self, kind: Kind, name: str = "number") -> None:
        self.kind, self.name = kind, name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.kind.convert(str(value))
        except ValueError:
            self.fail(f"must be {self.kind.expects}, not '{value}'.", param, ctx)


def count(least: int) -> Typed:
    return Typed(integer(least), "n")


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text.strip())
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(text)
    return int(match[1]), int(match[2])


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def option(*names: str, **settings: Any) -> Decorator:
    return click.option(*names, show_default=True, **settings)


seed = option("--seed", type=count(0), default=0, help="Seed of the random numbers.")
pfa = option("--pfa", type=Typed(PROBABILITY), default=1e-6, help="False-alarm probability of one cell.")
guard = option("--guard", type=count(0), default=2, help="Bins left out on each side of those under test.")
trials = option("--trials", type=count(1), default=100, help="Draws at each K.")
scene = option("--scene", metavar="FILE", help="Take the scene from this YAML file's 'scene:' section.")
quiet = option("-q", "--quiet", is_flag=True, help="Say nothing but errors.")
force = option("--force", is_flag=True, help="Replace files that are not earlier results.")
data_format = option(
    "--format",
    type=click.Choice(["table", "csv", "json"]),
    help="Of standard output.  [default: table on a terminal, else csv]",
)

READING = (
    "dataset",
    "axes",
    "channels",
    "pulses",
    "cpi",
    "channel_spacing",
    "convolve",
    "add_noise",
    "seed",
    "compress",
)
reading = together(
    option("--dataset", metavar="PATH", help="The array to read, if several could be the cube."),
    option("--axes", metavar="A,B,C", help="Its axes as its author sees them, as in range,channel,pulse."),
    option("--channels", metavar="INDICES", help="As in 0:4 or 0,2,5.  [default: all]"),
    option("--pulses", metavar="INDICES", help="As in 0:32.  [default: all]"),
    option("--cpi", type=count(0), default=0, help="Which CPI, in a file of several."),
    option("--channel-spacing", type=Typed(POSITIVE), help="In wavelengths.  [default: the file's, else 0.5]"),
    option("--convolve", metavar="WAVEFORM", help="Turn impulse responses into returns: DATASET or FILE:DATASET."),
    option("--add-noise", type=Typed(POSITIVE, "power"), help="Add white noise of this power (not in dB)."),
    seed,
    option(
        "--compress",
        metavar="WAVEFORM",
        help="Matched filter: lfm:bandwidth=HZ,duration=S,rate=HZ, DATASET or FILE:DATASET.",
    ),
)
grid = together(
    option("--doppler", metavar="GRID", help="Cycles a pulse: a list, or FROM:TO:STEP.  [default: -0.5:0.5:0.05]"),
    option("--azimuth", metavar="GRID", default="-180:180:18", help="Degrees from broadside."),
)
wide = together(
    option("--workers", type=count(1), help="Processes.  [default: the usable CPUs, if the job is large]"),
    option(
        "--shard",
        type=Typed(Kind("I/N, with I from 0 to N - 1", _shard), "i/n"),
        help="Do part I of N, from 0.",
    ),
    option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler."),
    option("--resume", is_flag=True, help="Reuse finished work of the same input and settings."),
)
results = together(
    option(
        "-o",
        "--output",
        metavar="OUT.h5",
        help="Writes OUT.h5 and OUT.csv.  [default: in the current folder]",
    ),
    option("--plot", metavar="FIGURE", help="Also draw the result, as .png, .svg or .pdf."),
    force,
    data_format,
    quiet,
)


def sliding(range_bin: str | None, covariance: bool) -> Decorator:
    """Those of an estimate for each range bin."""
    middle = "  [default: the middle one]" * (range_bin is None)
    return together(
        click.argument("cube", nargs=-1),
        option("-e", "--estimator", metavar="SPEC", default="banded-spiked", help="NAME[:key=value,...]"),
        option("--range-bin", metavar="BINS", default=range_bin, help=f"N, A:B[:STEP], a list, or all.{middle}"),
        option("--K", "K", type=count(1), help="Training bins.  [default: 2p, or all that there are]"),
        guard,
        option("--covariance/--no-covariance", default=covariance, help="Whether to store the matrices."),
        option(
            "--dtype",
            type=click.Choice(["complex128", "complex64"]),
            default="complex128",
            help="Of stored matrices and weights.",
        ),
    )
