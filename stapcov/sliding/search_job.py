"""The job of `targets`: its chain and its stretches, fitted to a cube."""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from stapcov.cube.cube import Cube, recorded_snapshots
from stapcov.cube.stated import start_time, stored_truth
from stapcov.detection.background import Cfar
from stapcov.detection.chain import Chain
from stapcov.detection.labels import Labeller
from stapcov.detection.plane import Plane
from stapcov.detection.training import Trainer
from stapcov.estimators.fitting.configured import Configured
from stapcov.radar.description import Described
from stapcov.radar.grids import require_in_table
from stapcov.running.job import Job, Work
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.sliding.examining import examine_cube, false_alarms_for, stored_findings
from stapcov.sliding.for_tracks import kept_for_tracks
from stapcov.sliding.headers import Extras, window_header
from stapcov.sliding.pictures import loss_dopplers
from stapcov.sliding.reference import MOST_REFERENCE
from stapcov.sliding.searching import Search, search_fields
from stapcov.sliding.stretches import Stretches
from stapcov.sliding.survey import screening_of
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.datasets import Labelled, axis
from stapcov.support.errors import StapcovError
from stapcov.support.ranges import parse_sector
from stapcov.support.spelling import setting

_BLOCK, _K = 32, 128
_FEWEST_TRAINING, _FEWEST_REFERENCE = 4, 12


def _windows(settings: TargetsSettings, cube: Cube, estimator: Configured, bandwidth: float) -> SlidingWindow:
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
            f"{guard} guards a side and K = {max(K, 0)}. Lower {setting('K')}, {setting('block')} or "
            f"{setting('guard')}, use a longer cube, or check {setting('axes')}."
        )
    return SlidingWindow(cube, estimator, settings.range_bin, K, guard, block)


def _out_of_view(plane: Plane, sector: tuple[float, float]) -> list[str]:
    reach = plane.azimuths(np.linspace(plane.axes[1].low, plane.axes[1].high, 400, endpoint=False))
    warning = (
        f"This array tells azimuths apart only from {reach.min():.0f} to {reach.max():.0f} degrees, so no row can lie "
        f"in the sector. If the beam points there, say so with {setting('look')}."
    )
    return [warning] * bool(sector[1] < reach.min() - 1 or sector[0] > reach.max() + 1)


def search_job(settings: TargetsSettings, cube: Cube, estimator: Configured, radar: Described) -> Job:
    examination = examine_cube(cube, radar.geometry)
    radar, response = radar._replace(geometry=examination.geometry), examination.response
    if cube.origin.pulse is not None:
        response = replace(response, length=len(cube.origin.pulse))
    windows, plane = _windows(settings, cube, estimator, response.bandwidth), Plane(radar.geometry)
    sector = (-180.0, 180.0) if settings.azimuth is None else parse_sector(settings.azimuth)
    if settings.azimuth is not None:
        require_in_table(radar.geometry, sector)
    chain = Chain(
        examination,
        screening_of(settings.align, settings.censor),
        train=Trainer(windows.estimator.estimator, windows.K, windows.guard, windows.block),
        cfar=Cfar(false_alarms_for(examination, settings.false_alarms) / cube.range_bins, sector, settings.notch_db),
        label=Labeller(settings.notch_db),
    )
    attrs = {
        "cpi": cube.origin.source.cpi[0],
        "time_s": start_time(cube, radar.geometry.units.prf),
        "block": windows.block,
        "bandwidth": response.bandwidth,
        "azimuth_from": sector[0],
        "azimuth_to": sector[1],
        "censor": settings.censor,
        "align": settings.align,
        "false_alarms": settings.false_alarms,
        "notch_db": settings.notch_db,
        "keep_clutter": int(settings.keep_clutter),
    }
    fixed = (
        axis("map_doppler", plane.grid[0]) | axis("look_doppler", loss_dopplers(plane)) | stored_findings(examination)
    )
    fixed |= {f"truth/{name}": Labelled(values, ("true_target",)) for name, values in stored_truth(cube).items()}
    fixed |= kept_for_tracks(cube, plane)
    settled = {"guard": windows.guard, "block": windows.block}
    header = window_header(windows, settings, radar, Extras(None, search_fields(plane), fixed, attrs, settled, "bin"))
    stretches = Stretches.of(cube, plane, response, windows.K, windows.guard, windows.block)
    memory = windows.memory + stretches.longest * (80 * windows.p + 12 * len(plane.beams))
    windows.require(memory)
    numbers = stretches.holding(windows.bins)
    starts = np.flatnonzero(np.diff(numbers, prepend=-1)).tolist()

    def prepare(rows: range) -> Work:
        stretch = stretches.read(numbers[rows.start], recorded_snapshots)
        return partial(Search(chain, header.fields), stretch, windows.bins[rows.start : rows.stop])

    return Job(
        header,
        [range(*ends) for ends in pairwise([*starts, len(numbers)])],
        prepare,
        "range bins",
        memory,
        warnings=[
            *radar.warnings,
            *(str(each) for each in examination.findings if each.is_defect),
            *_out_of_view(plane, sector),
        ],
        inputs=[*radar.inputs, *estimator.estimator.inputs],
        shortcuts=windows.shortcuts(settings),
        least_seconds=1e-6 * windows.p * stretches.longest,
    )
