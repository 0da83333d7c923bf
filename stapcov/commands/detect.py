"""The job of `detect`: statistics and thresholds over a Doppler-azimuth grid, for each range bin."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stapcov.commands.parts.sliding import Batch, Windows
from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.training import Training
from stapcov.radar.detection import detect
from stapcov.radar.scoring import unit_gain
from stapcov.radar.steering import Beams, Grid
from stapcov.results.hdf5_layout import Field, Labelled, axis
from stapcov.running.job import Job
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

    def __call__(self, batch: Batch, index: int, estimate: Estimate) -> dict[str, Any]:
        steering, cells = self._beams.vectors, self._beams.cells
        range_bin, training = batch.under_test[index], batch.training[index]
        by_distance = training[np.argsort(np.abs(training - range_bin), kind="stable")]
        nearest = np.sort(by_distance[: len(training) - self.borrowed])
        reference = batch.take(np.setdiff1d(batch.around[index], nearest))
        snapshots = np.column_stack([batch.take(range_bin), reference[:, reference.any(axis=0)]])
        statistic, threshold = detect(estimate.covariance, steering, snapshots, self.statistic, self.pfa)
        if self.borrowed:
            try:
                refit = batch.estimator.fit(Training(batch.take(nearest), len(batch.channels)))
            except StapcovError as error:
                raise StapcovError(f"with {self.borrowed} training bins held out for the threshold, {error}") from None
            _, threshold = detect(refit.covariance, steering, snapshots, self.statistic, self.pfa)
        row = {"statistic": statistic[cells], "threshold": threshold[cells]}
        if self.save_weights:
            vectors = self._cell_vectors
            row["weights"] = unit_gain(inverse(estimate.covariance) @ vectors, vectors).T.reshape(*cells.shape, -1)
        return row


def detect_job(
    windows: Windows,
    config: Mapping[str, Any],
    grid: Grid,
    statistic: str,
    pfa: float,
    covariance_dtype: str | None,
    weights_dtype: str | None,
) -> Job:
    shape, dims = (len(grid.doppler), len(grid.azimuth)), ("range_bin", "doppler", "azimuth")
    grid_bytes = grid.working_memory()
    require_memory(windows.memory + grid_bytes, f"a grid of {shape[0]} x {shape[1]}", "Coarsen --doppler or --azimuth.")
    spare = min(_MOST_REFERENCE, windows.available - windows.K)
    borrowed = min(max(0, _FEWEST_REFERENCE - spare), windows.K // 4)
    if spare + borrowed == 0:
        raise StapcovError("no range bin is left to set the threshold. Lower --K or --guard.")
    fields = {name: Field("f8", dims, shape) for name in ("statistic", "threshold")}
    if weights_dtype is not None:
        fields["weights"] = Field(weights_dtype, (*dims, "element"), (*shape, windows.p))
    job = windows.job(
        "detect",
        config,
        covariance_dtype,
        extra=_Detector(grid, statistic, pfa, weights_dtype is not None, borrowed),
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
