"""stapcov simulate"""

from dataclasses import replace

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable
from stapcov.cli.console import Console


@click.command("simulate")
@shared.scene
@shared.option("--range-bins", type=shared.count(1), help="How many to draw.  [default: the scene's]")
@shared.seed
@shared.option("-o", "--output", metavar="CUBE.h5", help="The file to write.  [default: simulate.h5]")
@shared.force
@shared.quiet
@configurable
def command(options: Options) -> None:
    """Write a simulated cube, with its true covariance.

    The scene is the 'scene:' section of --config, and by default Table I of Jain et al.
    """
    from stapcov.cli.session import rules_for, scene_from
    from stapcov.commands.simulate import simulate
    from stapcov.results.destination import result_path

    console, scene = Console(quiet=options["quiet"]), scene_from(options)
    scene = replace(scene, range_bins=options["range_bins"] or scene.range_bins)
    path = result_path(options["output"], "simulate.h5")
    simulate(scene, options["seed"], path, rules_for(options), console)
    shape = "{channels} channels x {pulses} pulses x {range_bins} range bins; noise {noise_power_db:g} dB"
    console.summary([("Simulated", shape.format_map(vars(scene))), ("Wrote", f"{path}: cube, true_covariance")])
