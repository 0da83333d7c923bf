"""stapcov estimators"""

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable
from stapcov.cli.console import Console
from stapcov.support.options import options_of

_COLUMNS = ("estimator", "option", "default", "description")


@click.command("estimators")
@shared.data_format
@shared.quiet
@configurable
def command(options: Options) -> None:
    """List the estimators, with their options and defaults.

    Name one as NAME[:key=value,...], as in -e banded-spiked:mu_scale=1.5,noise=refined.
    """
    from stapcov.estimators.registry import ESTIMATORS

    rows = []
    for name, estimator in ESTIMATORS.items():
        rows.append((name, "", "", str(estimator.__doc__).splitlines()[0].removesuffix(".")))
        rows += [(name, key, option.default, option.help) for key, option in options_of(estimator).items()]
    Console(options["format"]).rows(_COLUMNS, (dict(zip(_COLUMNS, row, strict=True)) for row in rows))
