"""`detect`: statistics and thresholds over a Doppler-azimuth grid, for each range bin."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from stapcov.commands.parts.cubes import for_each_cube
from stapcov.commands.parts.grids import grid_from
from stapcov.commands.parts.sliding import Batch, Windows
from stapcov.cube.cube import Cube
from stapcov.estimators.parts.configured import Configured
from stapcov.estimators.parts.dead import sound
from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.training import Training
from stapcov.estimators.registry import configure
from stapcov.radar.detection import statistics
from stapcov.radar.scoring import unit_gain
from stapcov.radar.steering import Beams, Grid
from stapcov.results.hdf5_layout import Field, Labelled, axis
from stapcov.results.result import Result
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands import DetectSettings
from stapcov.settings.python import keywords_of
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, inverse
from stapcov.support.machine import require_memory

# The bins just outside the training window that set each threshold.
_MOST_REFERENCE, _FEWEST_REFERENCE = 64, 16


@dataclass(frozen=True)
class _Detector:
    """`borrowed` is how many training bins must serve as reference too, for want of others."""

    grid: Grid
    statistic: str
    pfa: float
    save_weights: bool
    borrowed: int

    @cached_property
    def _beams(self) -> Beams:
        return self.grid.beams()

    @cached_property
    def _cell_vectors(self) -> Array:
        """(p, cells). Cells of one beam can still differ by a common phase, so each has its own weights."""
        return self.grid.steering().reshape(-1, self._beams.cells.size)

    def __call__(self, batch: Batch, index: int, estimate: Estimate, data: Training) -> dict[str, Any]:
        steering, cells = self._beams.vectors, self._beams.cells
        range_bin, training = batch.under_test[index], batch.training[index]
        by_distance = training[np.argsort(np.abs(training - range_bin), kind="stable")]
        nearest = np.sort(by_distance[: len(training) - self.borrowed])
        snapshots = sound(batch.take(np.r_[range_bin, np.setdiff1d(batch.around[index], nearest)]), data.live)
        snapshots = snapshots[:, np.r_[True, snapshots[:, 1:].any(axis=0)]]
        statistic, threshold = statistics(estimate.covariance, steering, snapshots, self.statistic, self.pfa)
        if self.borrowed:
            try:
                refit = batch.estimator.fit(Training(batch.take(nearest), len(batch.channels)))
            except StapcovError as error:
                error.args = (f"with {self.borrowed} training bins held out for the threshold, {error}",)
                raise
            _, threshold = statistics(refit.covariance, steering, snapshots, self.statistic, self.pfa)
        row = {"statistic": statistic[cells], "threshold": threshold[cells]}
        if self.save_weights:
            vectors = self._cell_vectors
            row["weights"] = unit_gain(inverse(estimate.covariance) @ vectors, vectors).T.reshape(*cells.shape, -1)
        return row


def _job(settings: DetectSettings, cube: Cube, estimator: Configured) -> Job:
    windows = Windows(cube, estimator, settings.range_bin, settings.K, settings.guard)
    step = 0.05 / math.ceil((max(cube.pulses) - min(cube.pulses) + 1) / 20)
    grid = grid_from(settings, cube.channels, cube.pulses, cube.channel_spacing, step)
    statistic, pfa = settings.statistic, settings.pfa
    shape, dims = (len(grid.doppler), len(grid.azimuth)), ("range_bin", "doppler", "azimuth")
    grid_bytes = grid.working_memory()
    require_memory(windows.memory + grid_bytes, f"a grid of {shape[0]} x {shape[1]}", "Coarsen --doppler or --azimuth.")
    spare = min(_MOST_REFERENCE, windows.available - windows.K)
    borrowed = min(max(0, _FEWEST_REFERENCE - spare), windows.K // 4)
    if spare + borrowed == 0:
        raise StapcovError("no range bin is left to set the threshold. Lower --K or --guard.")
    fields = {name: Field("f8", dims, shape) for name in ("statistic", "threshold")}
    if settings.save_weights:
        fields["weights"] = Field(settings.dtype, (*dims, "element"), (*shape, windows.p))
    job = windows.job(
        settings,
        settings.dtype if settings.covariance else None,
        extra=_Detector(grid, statistic, pfa, settings.save_weights, borrowed),
        reach=windows.K + spare,
        fields=fields,
        fixed={
            **axis("doppler", grid.doppler),
            **axis("azimuth", grid.azimuth),
            "distinct_beam": Labelled(grid.distinct(), dims[1:]),
        },
        attrs={"statistic": statistic, "pfa": pfa, "reference_bins": spare + borrowed},
    )
    warnings = grid.gaps()
    if borrowed:
        warnings.append(
            f"K = {windows.K} leaves {spare} bins to set the threshold, so it comes from a second estimate without "
            f"{borrowed} training bins, and is only approximate. A smaller --K avoids that."
        )
    return replace(job, memory=job.memory + grid_bytes, warnings=warnings)


def run(settings: DetectSettings, reporter: Reporter) -> Result | Any:
    return for_each_cube(settings, reporter, partial(_job, estimator=configure(settings.estimator)))


@keywords_of(DetectSettings)
def detect(settings: DetectSettings) -> Result | Any:
    """Filter each range bin with its own estimate, and test every cell of a Doppler-azimuth grid.

    Returns a Result, or a list of them for several cubes. Its table lists the cells that cross the threshold.

    Example:
        >>> target = {"range_bin": 70, "azimuth": 0, "doppler": 0.3, "power_db": 20}
        >>> cube = stapcov.simulate({"channels": 2, "pulses": 8, "targets": [target]}, range_bins=150)
        >>> stapcov.detect(cube, K=48, pfa=1e-6).table()[0]["range_bin"]
        70
    """
    return run(settings, Reporter(settings.progress))
