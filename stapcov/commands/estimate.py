"""`estimate`: a covariance for each range bin."""

from typing import Any

from stapcov.commands.parts.cubes import for_each_cube
from stapcov.commands.parts.sliding import Windows
from stapcov.cube.cube import Cube
from stapcov.estimators.registry import configure
from stapcov.results.result import Result
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands import EstimateSettings
from stapcov.settings.python import keywords_of


def run(settings: EstimateSettings, reporter: Reporter) -> Result | Any:
    estimator = configure(settings.estimator)

    def make_job(settings: EstimateSettings, cube: Cube) -> Job:
        windows = Windows(cube, estimator, settings.range_bin, settings.K, settings.guard)
        return windows.job(settings, settings.dtype if settings.covariance else None)

    return for_each_cube(settings, reporter, make_job)


@keywords_of(EstimateSettings)
def estimate_cube(settings: EstimateSettings) -> Result | Any:
    """Estimate the covariance at one or many range bins of a cube, each from the bins around it.

    Returns a Result, or a list of them for several cubes.

    Example:
        >>> cube = stapcov.simulate({"channels": 2, "pulses": 8}, range_bins=100)
        >>> stapcov.estimate_cube(cube, estimator="auto", K=32, range_bin=slice(0, 10))["covariance"].shape
        (10, 16, 16)
    """
    return run(settings, Reporter(settings.progress))
