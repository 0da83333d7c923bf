"""stapcov plot"""

from pathlib import Path

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable
from stapcov.cli.console import Console
from stapcov.support.errors import UsageError


@click.command("plot")
@click.argument("result", required=False)
@shared.option("-o", "--output", metavar="FIGURE", help="A .png, .svg or .pdf.  [default: <result stem>.png]")
@shared.option("--figure", metavar="NAME", help="One panel.  [default: all that suit the result]")
@shared.option("--range-bin", type=shared.count(0), help="The bin to show, of an estimate or a detection.")
@shared.option("--K", "K", type=shared.count(1), help="The K to show against Doppler and azimuth.")
@shared.force
@shared.quiet
@configurable
def command(options: Options) -> None:
    """Draw a result.

    \b
    The panels, by the command that made it:
      estimate  covariance, eigenvalues, spectrum, taper, noise
      simulate  covariance, eigenvalues, spectrum
      sweep     K, doppler, azimuth
      bound     bound
      detect    map, profile
    """
    from stapcov.cli.session import rules_for
    from stapcov.plots.figures import check_figure, draw
    from stapcov.plots.panels import View
    from stapcov.results.result import read_result

    if options["result"] is None:
        raise UsageError("no result is named. Give its file, as in `stapcov plot sweep.h5 -o sweep.png`.")
    path = Path(options["output"] or f"{Path(options['result']).stem}.png")
    check_figure(path, rules_for(options, options["result"]))
    draw(View(read_result(options["result"]), options["range_bin"], options["K"]), path, options["figure"])
    Console(quiet=options["quiet"]).summary([("Wrote", str(path))])
