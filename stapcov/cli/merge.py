"""stapcov merge"""

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable
from stapcov.support.errors import UsageError


@click.command("merge")
@click.argument("shards", nargs=-1)
@shared.results
@configurable
def command(options: Options) -> None:
    """Join the shards of one run into its result.

    SHARDS are their .h5 files, in any order. Gaps, repeats and mixed settings are refused.
    """
    from stapcov.cli.session import Session
    from stapcov.commands.merge import merge_job

    if not options["shards"]:
        raise UsageError("no shard is named. Give their files, as in `stapcov merge part-*.h5 -o whole.h5`.")
    with Session("merge", options, options["shards"]) as session:
        session.run(merge_job(options["shards"]))
