"""`targets`: from a cube to one row a target."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.detection.chain import PEAK_VALUES, Search
from stapcov.detection.extraction import MOST_IN_A_BIN
from stapcov.detection.plane import Plane
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.radar.description import radar_of
from stapcov.radar.grids import require_in_table
from stapcov.results.result import Result
from stapcov.running.cubes import for_each_cube
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands import TargetsSettings
from stapcov.settings.python import keywords_of
from stapcov.sliding.batches import Batch, Block
from stapcov.sliding.reference import MOST_REFERENCE, under_test_and_reference
from stapcov.sliding.windows import Windows
from stapcov.support.datasets import Field, Labelled, axis
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import energies
from stapcov.support.ranges import parse_sector

_BLOCK, _K = 32, 128
_FEWEST_TRAINING, _FEWEST_REFERENCE = 4, 12


@dataclass(frozen=True)
class _Finder:
    search: Search

    def __call__(self, batch: Batch, block: Block, estimate: Estimate, data: Training) -> dict[str, Any]:
        _, snapshots = under_test_and_reference(batch, block, data, borrowed=0)
        if not snapshots[:, : len(block.bins)].any():
            return dict.fromkeys(("before_db", "after_db", *(f"peaks/{name}" for name in PEAK_VALUES)), np.nan)
        search, live = self.search, data.live
        if not data.live_rows.all():
            search = replace(search, plane=replace(search.plane, channels=live.channels, pulses=live.pulses))
        rows = search(estimate, snapshots, len(block.bins))
        return {name: values[block.wanted - block.bins.start] for name, values in rows.items()}


def _bandwidth(cube: Cube) -> float:
    """The pulse's, over the sample rate: from how alike neighbouring bins are, in the middle of the cube."""
    X = clean_snapshots(cube, np.arange(cube.range_bins)[max(0, cube.range_bins // 2 - 64) :][:128])
    X = X[:, np.isfinite(X).all(axis=0) & X.any(axis=0)]
    if X.shape[1] < 16:
        return 1.0
    X = X / np.sqrt(energies(X))
    alike, candidates = abs(np.vdot(X[:, :-1], X[:, 1:])) / (X.shape[1] - 1), np.linspace(1, 0.1, 10)
    return 1.0 if alike < 0.3 else float(candidates[np.abs(np.sinc(candidates) - alike).argmin()])


def _windows(settings: TargetsSettings, cube: Cube, estimator: Configured, bandwidth: float) -> Windows:
    """Whatever is not given is fitted to the cube, so that some bins are left for the thresholds."""
    guard = math.ceil(2 / bandwidth) + (bandwidth < 1) if settings.guard is None else settings.guard
    block = settings.block or max(1, min(_BLOCK, cube.range_bins // 6))
    outside = cube.range_bins - block - 2 * guard
    K = settings.K or min(_K, outside - min(MOST_REFERENCE, outside // 3))
    if (
        (K < _FEWEST_TRAINING and not settings.K)
        or min(MOST_REFERENCE, outside - K) + block < _FEWEST_REFERENCE
        or outside < K
    ):
        raise StapcovError(
            f"{cube.range_bins} range bins are too few to train on and to set thresholds, with a block of {block}, "
            f"{guard} guards a side and K = {max(K, 0)}. "
            "Lower --K, --block or --guard, use a longer cube, or check --axes."
        )
    return Windows(cube, estimator, settings.range_bin, K, guard, block)


def _truth(cube: Cube) -> dict[str, Labelled]:
    """That of a simulated cube, unless a filter has moved its targets."""
    origin, reading = cube.origin, cube.origin.reading
    members = {
        name: origin.contents.beside(f"truth/{name}", origin.source.member)
        for name in ("range_bin", "doppler", "azimuth")
    }
    truth = {name: member.read_all().ravel() for name, member in members.items() if member and member.kind == "real"}
    if len(truth) < 3 or len({len(each) for each in truth.values()}) > 1 or origin.filters or reading.conjugate:
        return {}
    return {f"truth/{name}": Labelled(values, ("true_target",)) for name, values in truth.items()}


def _job(settings: TargetsSettings, cube: Cube, estimator: Configured) -> Job:
    radar, bandwidth = radar_of(settings, cube), _bandwidth(cube)
    windows, plane = _windows(settings, cube, estimator, bandwidth), Plane(radar.geometry)
    sector = (-180.0, 180.0) if settings.azimuth is None else parse_sector(settings.azimuth)
    if settings.azimuth is not None:
        require_in_table(radar.geometry, sector)
    search = Search(plane, cube.range_bins, sector, settings.false_alarms, settings.notch_db)
    dopplers, spare = plane.grid[:, 0, 0], min(MOST_REFERENCE, windows.available - windows.K)
    fields = {name: Field("f4", ("bin", "map_doppler"), (len(dopplers),)) for name in ("before_db", "after_db")}
    fields |= {f"peaks/{name}": Field("f8", ("bin", "peak"), (MOST_IN_A_BIN,)) for name in PEAK_VALUES}
    attrs = {
        "cpi": cube.origin.source.cpi[0],
        "block": windows.block,
        "bandwidth": bandwidth,
        "azimuth_from": sector[0],
        "azimuth_to": sector[1],
    }
    attrs |= {
        "false_alarms": settings.false_alarms,
        "notch_db": settings.notch_db,
        "keep_clutter": int(settings.keep_clutter),
    }
    job = windows.job(
        settings,
        radar,
        None,
        extra=_Finder(search),
        extra_memory=32 * (windows.block + spare) * (len(plane.beams) + 2 * windows.p)
        + 16 * len(dopplers) * windows.p * cube.shape[0],
        reach=windows.K + spare,
        along="bin",
        fields=fields,
        fixed={**axis("map_doppler", dopplers), **_truth(cube)},
        attrs=attrs,
        settled={"guard": windows.guard, "block": windows.block},
    )
    reach = search.azimuths(np.linspace(plane.axes[1].low, plane.axes[1].high, 400, endpoint=False))
    if sector[1] < reach.min() - 1 or sector[0] > reach.max() + 1:
        unseen = (
            f"This array tells azimuths apart only from {reach.min():.0f} to {reach.max():.0f} degrees, "
            "so no row can lie in the sector. If the beam points there, say so with --look."
        )
        return replace(job, warnings=[*job.warnings, unseen])
    return job


def run(settings: TargetsSettings, reporter: Reporter) -> Result | Any:
    return for_each_cube(settings, reporter, partial(_job, estimator=configure(settings.estimator)))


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
