"""stapcov detect"""

import math

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable


@click.command("detect")
@shared.sliding(range_bin="all", covariance=False)
@shared.grid
@shared.option(
    "--statistic",
    type=click.Choice(["amf", "ace"]),
    default="amf",
    help="Adaptive matched filter, or adaptive coherence.",
)
@shared.pfa
@shared.option("--save-weights", is_flag=True, help="Store the unit-gain weights of every cell.")
@shared.reading
@shared.wide
@shared.results
@configurable
def command(options: Options) -> int:
    """Find targets: filter each range bin with its own estimate.

    Lists the Doppler-azimuth cells that cross the threshold, strongest first. With more than 20 pulses
    the default Doppler step is divided until it matches the resolution.
    """
    from stapcov.cli.session import for_each_cube, grid_from
    from stapcov.commands.detect import detect_job
    from stapcov.commands.parts.sliding import Windows
    from stapcov.running.job import Job

    def make_job(windows: Windows, config: Options) -> Job:
        cube = windows.cube
        step = 0.05 / math.ceil((max(cube.pulses) - min(cube.pulses) + 1) / 20)
        grid = grid_from(options, cube.channels, cube.pulses, cube.channel_spacing, step)
        dtypes = [options["dtype"] if options[key] else None for key in ("covariance", "save_weights")]
        return detect_job(windows, config, grid, options["statistic"], options["pfa"], *dtypes)

    return for_each_cube("detect", options, make_job)
