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
from stapcov.detection.plane import EVERYWHERE, Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.training import Trainer
from stapcov.estimators.fitting.configured import Configured
from stapcov.examination.examine import Examination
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

_K = 128  # `auto` then loses about 0.1 dB, and the ground is still alike over the window.
_BLOCK = 32  # A quarter of that, so that every bin of a block has its training nearby.
_FEWEST_BLOCKS = 6  # A short cube gets smaller blocks.
_GUARD_CELLS = 2  # As far as the main lobe of a tapered pulse reaches.
_FEWEST_TRAINING = 4  # `auto` holds out one fold in four.
_FEWEST_REFERENCE = 12  # With fewer, the threshold is over 5 dB higher than for a known level.
_VIEW_PLACES = 400  # They show the span of azimuths that an array tells apart to within a degree.
# What a task holds at most, in bytes: five copies of the samples, and three of the maps in single precision.
_BYTES_A_SAMPLE = 80
_BYTES_A_BEAM = 12
_SECONDS_A_SAMPLE = 1e-6  # A task takes at least so long.


def _default_guard(bandwidth: float) -> int:
    main_lobe = math.ceil(_GUARD_CELLS / bandwidth)
    is_oversampled = bandwidth < 1
    return main_lobe + 1 if is_oversampled else main_lobe  # An oversampled echo may peak between two bins.


def _window(settings: TargetsSettings, cube: Cube, estimator: Configured, bandwidth: float) -> SlidingWindow:
    """Fit the guard, the block and K to the cube, where they are not given, so that bins are left for thresholds."""
    guard = _default_guard(bandwidth) if settings.guard is None else settings.guard
    block = settings.block or max(1, min(_BLOCK, cube.range_bins // _FEWEST_BLOCKS))
    outside = cube.range_bins - block - 2 * guard
    spared = min(MOST_REFERENCE, outside // 3)
    K = settings.K or min(_K, outside - spared)

    lacks_training = outside < K or (K < _FEWEST_TRAINING and not settings.K)
    lacks_reference = min(MOST_REFERENCE, outside - K) + block < _FEWEST_REFERENCE
    if lacks_training or lacks_reference:
        raise StapcovError(
            f"{cube.range_bins} range bins are too few to train on and to set thresholds, with a block of {block}, "
            f"{guard} guards a side and K = {max(K, 0)}. Lower {setting('K')}, {setting('block')} or "
            f"{setting('guard')}, use a longer cube, or check {setting('axes')}."
        )
    return SlidingWindow(cube, estimator, settings.range_bin, K, guard, block)


def _sector(settings: TargetsSettings, plane: Plane) -> tuple[float, float]:
    if settings.azimuth is None:
        return EVERYWHERE
    sector = parse_sector(settings.azimuth)
    require_in_table(plane.geometry, sector)
    return sector


def _out_of_view(plane: Plane, sector: tuple[float, float]) -> list[str]:
    """Warn if the sector lies outside the azimuths that the array tells apart."""
    places = np.linspace(plane.axes[1].low, plane.axes[1].high, _VIEW_PLACES, endpoint=False)
    azimuths = plane.azimuths(places)
    lowest, highest = azimuths.min(), azimuths.max()
    if sector[1] >= lowest - 1 and sector[0] <= highest + 1:
        return []
    return [
        f"This array tells azimuths apart only from {lowest:.0f} to {highest:.0f} degrees, so no row can lie "
        f"in the sector. If the beam points there, say so with {setting('look')}."
    ]


def _response(cube: Cube, examination: Examination) -> RangeResponse:
    """Return the range response as it was measured, with the pulse's length if the cube is compressed here."""
    if cube.origin.pulse is None:
        return examination.response
    return replace(examination.response, length=len(cube.origin.pulse))


def _chain(settings: TargetsSettings, window: SlidingWindow, examination: Examination, plane: Plane) -> Chain:
    false_alarms_a_bin = false_alarms_for(examination, settings.false_alarms) / window.cube.range_bins
    return Chain(
        mend=examination,
        screen=screening_of(settings.align, settings.censor),
        train=Trainer(window.estimator.estimator, window.K, window.guard, window.block),
        cfar=Cfar(false_alarms_a_bin, _sector(settings, plane), settings.notch_db),
        label=Labeller(settings.notch_db),
    )


def _extras(settings: TargetsSettings, window: SlidingWindow, examination: Examination, plane: Plane) -> Extras:
    """Gather what a result of `targets` has beyond the values of its estimates."""
    cube = window.cube
    sector = _sector(settings, plane)
    attrs = {
        "cpi": cube.origin.source.cpi[0],
        "time_s": start_time(cube, plane.geometry.units.prf),
        "block": window.block,
        "bandwidth": examination.response.bandwidth,
        "azimuth_from": sector[0],
        "azimuth_to": sector[1],
        "censor": settings.censor,
        "align": settings.align,
        "false_alarms": settings.false_alarms,
        "notch_db": settings.notch_db,
        "keep_clutter": int(settings.keep_clutter),
    }
    fixed = axis("map_doppler", plane.grid[0]) | axis("look_doppler", loss_dopplers(plane))
    fixed |= stored_findings(examination)
    fixed |= {f"truth/{name}": Labelled(values, ("true_target",)) for name, values in stored_truth(cube).items()}
    fixed |= kept_for_tracks(cube, plane)
    settled = {"guard": window.guard, "block": window.block}
    return Extras(fields=search_fields(plane), fixed=fixed, attrs=attrs, settled=settled, along="bin")


def search_job(settings: TargetsSettings, cube: Cube, estimator: Configured, radar: Described) -> Job:
    """Examine a cube, and plan its search, with a task for each stretch."""
    examination = examine_cube(cube, radar.geometry)
    radar = radar._replace(geometry=examination.geometry)
    plane = Plane(radar.geometry)
    response = _response(cube, examination)
    window = _window(settings, cube, estimator, response.bandwidth)
    chain = _chain(settings, window, examination, plane)
    header = window_header(window, settings, radar, _extras(settings, window, examination, plane))

    stretches = Stretches.of(cube, plane, response, window.K, window.guard, window.block)
    bytes_a_bin = _BYTES_A_SAMPLE * window.p + _BYTES_A_BEAM * len(plane.beams)
    memory = window.memory + stretches.longest * bytes_a_bin
    window.require(memory)

    stretch_of_row = stretches.holding(window.bins)
    first_rows = np.flatnonzero(np.diff(stretch_of_row, prepend=-1)).tolist()
    tasks = [range(start, stop) for start, stop in pairwise([*first_rows, len(window.bins)])]

    def prepare(rows: range) -> Work:
        stretch = stretches.read(stretch_of_row[rows.start], recorded_snapshots)
        return partial(Search(chain, header.fields), stretch, window.bins[rows.start : rows.stop])

    defects = [str(finding) for finding in examination.findings if finding.is_defect]
    return Job(
        header,
        tasks,
        prepare,
        "range bins",
        memory,
        warnings=[*radar.warnings, *defects, *_out_of_view(plane, chain.cfar.sector)],
        inputs=[*radar.inputs, *estimator.estimator.inputs],
        shortcuts=window.shortcuts(settings),
        least_seconds=_SECONDS_A_SAMPLE * window.p * stretches.longest,
    )
