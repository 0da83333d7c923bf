"""`targets`: from a cube to one row a target."""

from typing import Any

from stapcov.estimators.registry import configure
from stapcov.radar.description import radar_of
from stapcov.results.result import Result
from stapcov.running.cubes import for_each_cube
from stapcov.running.reporter import Reporter
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.settings.python import keywords_of
from stapcov.sliding.search_job import search_job


def run(settings: TargetsSettings, reporter: Reporter) -> Result | Any:
    estimator = configure(settings.estimator)
    return for_each_cube(settings, reporter, lambda one, cube: search_job(one, cube, estimator, radar_of(one, cube)))


@keywords_of(TargetsSettings)
def targets(settings: TargetsSettings) -> Result | Any:
    """Find the targets in a cube: one row each, with Doppler and azimuth refined off the grid.

    Returns a Result, or a list of them for several cubes or CPIs. Its table lists them, largest margin first.

    Example:
        >>> target = {"range_bin": 70, "azimuth": 3, "doppler": 0.31, "power_db": 25}
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 16, "targets": [target]}, range_bins=200)
        >>> row = stapcov.targets(cube).table()[0]
        >>> row["range_bin"], round(row["doppler"], 2), round(row["azimuth"]), row["kind"]
        (70, 0.31, 3, 'target')
    """
    return run(settings, Reporter(settings.progress))
