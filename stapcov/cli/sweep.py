"""stapcov sweep"""

from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable, recorded
from stapcov.support.errors import UsageError
from stapcov.support.options import DECIBELS
from stapcov.support.ranges import parse_sizes

if TYPE_CHECKING:
    from stapcov.commands.parts.truth import Truth
    from stapcov.cube.cube import Cube

_PAPER_ESTIMATORS = ("banded-spiked", "tabasco", "spiked", "diagonal-loading")
_PAPER_CHANNELS = 4
_NEED_A_CUBE = ("dataset", "axes", "cpi", "convolve", "add_noise", "compress", "range_bin")


def _settle(options: Options) -> None:
    """Refuse options that contradict each other, and fill in the defaults that depend on others."""
    from stapcov.cli.session import scene_from
    from stapcov.estimators.registry import ESTIMATORS

    has_cube = options["cube"] is not None
    for key in _NEED_A_CUBE:
        if options[key] and not has_cube:
            raise UsageError(f"--{key.replace('_', '-')} applies to a cube, and none is named. Name one.")
    residual_of_cube = has_cube and options["metric"] == "residual"
    options["draw"] = options["draw"] or ("bins" if residual_of_cube else "gaussian")
    named = options["estimator"] or _PAPER_ESTIMATORS
    options["estimator"] = list(
        dict.fromkeys(s for spec in named for s in (ESTIMATORS if spec == "all" else [spec.strip()]))
    )
    if has_cube or options["truth"] is not None:
        options["scene"] = None
        return
    if options["scene"] is None and options["channels"] is None:
        options["scene"] = {"channels": _PAPER_CHANNELS}
    options["scene"] = scene_from(options).as_config()


def _truth(options: Options, cube: "Cube | None") -> "Truth | None":
    from stapcov.commands.parts.truth import truth_from_cube, truth_from_file, truth_from_scene
    from stapcov.radar.scenes.scene import resolve_scene

    if cube is not None and options["metric"] == "residual" and options["draw"] == "bins":
        return None
    if options["truth"] is not None:
        truth = truth_from_file(options["truth"], options["channels"], options["pulses"], cube)
    elif cube is not None:
        truth = truth_from_cube(cube, options["range_bin"], options["draw"] == "bins")
    else:
        truth = truth_from_scene(resolve_scene(options["scene"]), options["channels"], options["pulses"])
    return replace(truth, channel_spacing=options["channel_spacing"] or truth.channel_spacing)


@click.command("sweep")
@click.argument("cube", required=False)
@shared.option(
    "--K", "K", metavar="SIZES", help="128..512 (three an octave), 128,256 or 128:512:64.  [default: p/2..2p]"
)
@shared.option(
    "-e",
    "--estimator",
    metavar="SPEC",
    multiple=True,
    help="Repeat it, or give 'all'.  [default: the paper's four]",
)
@shared.trials
@shared.option("--metric", type=click.Choice(["scnr", "residual", "pd"]), default="scnr", help="What to score.")
@shared.option("--truth", metavar="FILE:DATASET", help="The true covariance.")
@shared.scene
@shared.option(
    "--draw",
    type=click.Choice(["gaussian", "bins"]),
    help="From the truth, or from the cube.  [default: gaussian; bins for a cube's residual]",
)
@shared.option("--range-bin", type=int, metavar="N", help="Centre of the reference bins.  [default: the middle]")
@shared.guard
@shared.grid
@shared.pfa
@shared.option(
    "--target-snr",
    type=shared.Typed(DECIBELS, "db"),
    default=15.0,
    help="For pd: over noise, after integration.",
)
@shared.reading
@shared.wide
@shared.results
@configurable
def command(options: Options) -> None:
    """Compare estimators against the number of snapshots.

    The true covariance is the first of: --truth; the cube's true_covariance; the sample covariance of up
    to 20p bins of the cube; the scene, by default the paper's with 4 channels.
    """
    from stapcov.cli.session import Session, grid_from
    from stapcov.commands.sweep import Sweep, sweep_job
    from stapcov.estimators.registry import configure
    from stapcov.results.destination import distinct_stems

    paths = [options["cube"]] if options["cube"] is not None else []
    with Session("sweep", options, paths) as session, ExitStack() as stack:
        _settle(options)
        estimators = [configure(spec) for spec in options["estimator"]]
        sizes = None if options["K"] is None else parse_sizes(options["K"])
        cube = stack.enter_context(session.open_cube(paths[0])) if paths else None
        truth = _truth(options, cube)
        array = truth or cube
        assert array is not None
        p = len(array.channels) * len(array.pulses)
        sweep = Sweep(
            estimators,
            sizes or parse_sizes(f"{max(1, p // 2)}..{2 * p}"),
            grid=grid_from(options, array.channels, array.pulses, array.channel_spacing),
            **{key: options[key] for key in ("trials", "seed", "metric", "draw", "guard", "pfa", "target_snr")},
        )
        job = sweep_job(sweep, recorded(options, K=",".join(map(str, sweep.sizes))), cube, truth)
        session.run(job, distinct_stems(paths)[0] if paths else None, cube)
