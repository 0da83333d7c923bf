"""stapcov estimate"""

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable


@click.command("estimate")
@shared.sliding(range_bin=None, covariance=True)
@shared.reading
@shared.wide
@shared.results
@configurable
def command(options: Options) -> int:
    """Estimate the covariance at one or many range bins.

    CUBE is an HDF5, netCDF-4, MAT or .npy file, or '-' for standard input. With several, -o is a folder.
    """
    from stapcov.cli.session import for_each_cube

    dtype = options["dtype"] if options["covariance"] else None
    return for_each_cube("estimate", options, lambda windows, config: windows.job("estimate", config, dtype))
