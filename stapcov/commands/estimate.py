"""`estimate`: a covariance for each range bin."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.estimators.banded_spiked import BandedSpiked
from stapcov.estimators.banding.convex import ConvexBanding
from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.radar.description import radar_of
from stapcov.results.result import Result
from stapcov.running.cubes import for_each_cube
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands.estimate import EstimateSettings
from stapcov.settings.python import keywords_of
from stapcov.sliding.headers import Extras
from stapcov.sliding.window_job import window_job
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.spelling import setting
from stapcov.support.words import counted


def _meaning_of_bandsize(estimator: Estimator, cube: Cube, result: Result) -> Iterator[tuple[str, str]]:
    """Remark on a band of more than half of the matrix, as it is whenever concatenated channels correlate."""
    if not isinstance(estimator, ConvexBanding):
        return
    bandsizes = result["bandsize"]
    if not len(bandsizes):
        return
    row = int(np.argsort(bandsizes)[len(bandsizes) // 2])  # That of the median.
    channels, pulses, _ = cube.shape
    if 2 * bandsizes[row] <= (pulses if estimator.lag_order == "pulse" else channels * pulses):
        return
    remark = f"more than half of the matrix, so banding gains little here; {setting('estimator', 'auto')} may gain more"
    if estimator.lag_order == "concatenated" and 1 not in (channels, pulses):
        data = Training(clean_snapshots(cube, result.read("training_bins", row)), channels).without_dead()
        other = BandedSpiked(band_order="interleaved").bandsize(data, float(result.read("details/mu", row)))
        if other < bandsizes[row]:
            lag = other // data.channels
            remark = "wide, as the channels correlate; with band_order=interleaved it is "
            remark += f"{other}, or {counted(lag, 'pulse')}"
    yield "Band", remark


def run(settings: EstimateSettings, reporter: Reporter) -> Result | Any:
    estimator = configure(settings.estimator)
    estimator.require_covariance()

    def make_job(settings: EstimateSettings, cube: Cube) -> Job:
        windows = SlidingWindow(cube, estimator, settings.range_bin, settings.K, settings.guard)
        job = window_job(
            windows, settings, radar_of(settings, cube), Extras(settings.dtype if settings.covariance else None)
        )
        return replace(job, remarks=partial(_meaning_of_bandsize, estimator.estimator, cube))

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
