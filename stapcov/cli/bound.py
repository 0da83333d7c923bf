"""stapcov bound"""

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable, recorded
from stapcov.support.options import between
from stapcov.support.ranges import parse_grid, parse_sizes


@click.command("bound")
@shared.option("--p", type=shared.count(1), default=256, help="The size of the matrix.")
@shared.option("--K", "K", metavar="SIZES", default="64,128,256,512,1024", help="Snapshots, written as for sweep.")
@shared.option("--c-db", metavar="GRID", default="7:20:1", help="The ceiling c on the eigenvalues, over noise.")
@shared.option("--spikes", type=shared.count(0), default=25, help="Eigenvalues above the noise.")
@shared.option("--bandsize", type=shared.count(0), default=4, help="The farthest nonzero subdiagonal.")
@shared.option(
    "--strongest-db",
    type=shared.Typed(between(0.01, 90)),
    default=10.0,
    help="The largest spike, over noise.",
)
@shared.trials
@shared.seed
@shared.results
@configurable
def command(options: Options) -> None:
    """The paper's relative bound against c, for several K.

    Evaluates Theorem 3 on draws from a synthetic banded-plus-spiked matrix with unit noise power.
    """
    from stapcov.cli.session import Session
    from stapcov.commands.bound import bound_job

    sizes, levels = parse_sizes(options["K"]), parse_grid(options["c_db"], "--c-db", 300)
    if levels[0] < 0:
        raise click.UsageError("--c-db must be at least 0: no eigenvalue lies below the noise power.")
    with Session("bound", options) as session:
        session.run(bound_job(recorded(options), sizes, levels))
