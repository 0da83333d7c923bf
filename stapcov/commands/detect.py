"""`detect`: statistics and thresholds over a Doppler-azimuth grid, for each range bin."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.detection.plane import Plane
from stapcov.detection.statistics import statistics
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.description import radar_of
from stapcov.radar.grids import grid_from
from stapcov.radar.scoring import unit_gain
from stapcov.radar.steering import Grid
from stapcov.results.result import Result
from stapcov.running.cubes import for_each_cube
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands.detect import DetectSettings
from stapcov.settings.python import keywords_of
from stapcov.sliding.batches import Batch, BlockPlan
from stapcov.sliding.headers import Extras
from stapcov.sliding.reference import plan_reference, refit, under_test_and_reference
from stapcov.sliding.stretches import Stretches, response_of
from stapcov.sliding.survey import screening_of, survey, survey_fields
from stapcov.sliding.window_job import Testing, window_job
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.datasets import Field, Labelled, axis
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting


def _of_bins(row: dict[str, Array], which: Array) -> dict[str, Array]:
    """The other values serve a whole block."""
    return {name: values[which] if name in ("statistic", "output") else values for name, values in row.items()}


@dataclass(frozen=True)
class _Detector:
    """`borrowed` is how many training bins must serve as reference too, for want of others."""

    grid: Grid
    statistic: str
    pfa: float
    save_weights: bool
    save_output: bool
    borrowed: int

    @cached_property
    def _beams(self) -> tuple[Beams, Beams]:
        """The distinct ones, and every cell's: those of one beam can still differ by a common phase."""
        return self.grid.beams(), self.grid.beams(distinct=False)

    @cached_property
    def _cells(self) -> Array:
        return self.grid.cells()

    def _tested(
        self, structures: tuple[Structure, Structure], snapshots: Array, tested: int, shift: float
    ) -> dict[str, Array]:
        """For bins whose ridge was lowered by `shift`, at their true Dopplers. The second structure sets thresholds."""
        ramp, (structure, other) = self.grid.geometry.temporal([-shift]), structures
        beams, cells = (Beams(each.spatial, each.temporal * ramp) if shift else each for each in self._beams)
        statistic, threshold = statistics(structure, beams, snapshots, tested, self.statistic, self.pfa)
        if other is not structure:
            _, threshold = statistics(other, beams, snapshots, tested, self.statistic, self.pfa)
        row = {
            "statistic": statistic.reshape(-1, tested).T[:, self._cells],
            "threshold": threshold.ravel()[self._cells],
        }
        if self.save_weights:
            weights = unit_gain(structure.weights(cells), cells.vectors) * np.tile(ramp.conj(), (len(cells.spatial), 1))
            row["weights"] = weights.T.reshape(*self._cells.shape, -1)
        if self.save_output:
            phases = np.angle(np.moveaxis(structure.outputs(cells, snapshots[:, :tested]), -1, 0))
            row["output"] = np.sqrt(row["statistic"]) * np.exp(1j * phases)
        return row

    def __call__(self, batch: Batch, block: BlockPlan, estimate: Estimate, data: Training) -> dict[str, Any]:
        nearest, snapshots = under_test_and_reference(batch, block, data, self.borrowed)
        structures = estimate.structure, (refit(batch, block, nearest) if self.borrowed else estimate).structure
        wanted, shifts = block.wanted - block.bins.start, block.shift(block.wanted)
        if not shifts.any():
            row = self._tested(structures, snapshots, len(block.bins), 0)
            return _of_bins(row, wanted)
        rows = [self._tested(structures, snapshots, len(block.bins), shift) for shift in shifts]
        rows = [_of_bins(row, index) for row, index in zip(rows, wanted, strict=True)]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _require_room(grid: Grid, windows: SlidingWindow, reference_bins: int, save_weights: bool) -> int:
    """The bytes that a task needs for the grid, if it can have them."""
    dopplers, azimuths = len(grid.doppler), len(grid.azimuth)
    filtered_bins = windows.block + reference_bins
    for_outputs = 32 * filtered_bins * (dopplers * azimuths + 2 * windows.p)
    for_steering = 16 * dopplers * windows.p * len(grid.geometry.channels)
    for_weights = grid.working_memory() if save_weights else 0
    needed = for_outputs + for_steering + for_weights
    remedy = f"Coarsen {setting('doppler')} or {setting('azimuth')}."
    require_memory(needed, f"a grid of {dopplers} x {azimuths}", remedy)
    return needed


def _fields(settings: DetectSettings, grid: Grid, p: int) -> dict[str, Field]:
    dims = "range_bin", "doppler", "azimuth"
    shape = len(grid.doppler), len(grid.azimuth)
    fields = {name: Field("f8", dims, shape) for name in ("statistic", "threshold")}
    if settings.save_weights:
        fields["weights"] = Field(settings.dtype, (*dims, "element"), (*shape, p))
    if settings.save_output:
        fields["output"] = Field(settings.dtype, dims, shape)
    return fields


def _job(settings: DetectSettings, cube: Cube, estimator: Configured) -> Job:
    windows = SlidingWindow(cube, estimator, settings.range_bin, settings.K, settings.guard, settings.block)
    pulse_span = max(cube.pulses) - min(cube.pulses) + 1
    doppler_step = 0.05 / math.ceil(pulse_span / 20)  # A divisor of 0.05 that is at most one Doppler cell.
    radar = radar_of(settings, cube)
    grid = grid_from(settings, radar.geometry, doppler_step)
    reference = plan_reference(windows)
    grid_bytes = _require_room(grid, windows, reference.bins, settings.save_weights)

    statistic, pfa = settings.statistic, settings.pfa
    fields = _fields(settings, grid, windows.p)
    fixed = axis("doppler", grid.doppler) | axis("azimuth", grid.azimuth)
    fixed["distinct_beam"] = Labelled(grid.distinct(), ("doppler", "azimuth"))
    attrs = {"statistic": statistic, "pfa": pfa, "reference_bins": reference.bins, "block": settings.block}
    detector = _Detector(grid, statistic, pfa, settings.save_weights, settings.save_output, reference.borrowed)
    testing = Testing(detector, grid_bytes, windows.K + reference.spare)
    if "auto" in (settings.align, settings.censor):
        window = testing.reach, windows.guard, windows.block
        stretches = Stretches.of(cube, Plane(radar.geometry), response_of(cube), *window)
        testing = testing._replace(survey=survey(stretches, screening_of(settings.align, settings.censor)))
        fields |= survey_fields("range_bin")
        attrs |= {"align": settings.align, "censor": settings.censor}
    covariance_dtype = settings.dtype if settings.covariance else None
    job = window_job(windows, settings, radar, Extras(covariance_dtype, fields, fixed, attrs), testing)

    # A gap in the default grid is no mistake of the user's, and so only gets a remark.
    gaps = grid.gaps()
    chosen = [gap for name, gap in gaps.items() if getattr(settings, name) is not None]
    remarks = [("Grid", gap) for gap in gaps.values() if gap not in chosen]
    return replace(job, warnings=[*job.warnings, *chosen, *reference.warnings], remarks=lambda _: remarks)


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
