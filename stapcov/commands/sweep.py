"""`sweep`: choosing the estimators, the truth and the draws that the settings ask for."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from stapcov.cube.cube import Cube, element_indices
from stapcov.cube.stated import checked_noise_power, noise_power_of
from stapcov.estimators.fitting.base import Site
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.registry import ESTIMATORS, configure
from stapcov.radar.description import describe_radar, stated_by
from stapcov.radar.grids import grid_from
from stapcov.results.result import Result
from stapcov.running.cubes import on_cube_if_any
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.scenes.resolving import resolve_scene
from stapcov.scenes.scene import Scene
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.sweep import SweepSettings
from stapcov.settings.kinds import several
from stapcov.settings.python import keywords_of
from stapcov.sliding.examining import Spoilers, spoilers
from stapcov.support.linalg import outer_sum
from stapcov.support.ranges import as_text, parse_sizes
from stapcov.sweeps.agreement import misfit, with_noise_power
from stapcov.sweeps.metrics import notch_step
from stapcov.sweeps.trials import Sweep, sweep_job
from stapcov.sweeps.truth import (
    TrueCovariance,
    truth_from_array,
    truth_from_cube,
    truth_from_file,
    truth_from_scene,
)

_PAPER_ESTIMATORS = ("banded-spiked", "tabasco", "spiked", "diagonal-loading")
_PAPER_CHANNELS = 4
_ALL = [name for name, estimator in ESTIMATORS.items() if estimator.stands_alone()]


def _estimators(settings: SweepSettings) -> list[Configured]:
    """Each once, and under a name of its own: two functions may share one."""
    named = [
        each.strip() if isinstance(each, str) else each for each in several(settings.estimator) or _PAPER_ESTIMATORS
    ]
    chosen: list[Configured] = []
    for spec in {
        id(spec) if callable(spec) else spec: spec for each in named for spec in (_ALL if each == "all" else [each])
    }.values():
        configured = configure(spec)
        twins = sum(other.spec.partition(" (")[0] == configured.spec for other in chosen)
        chosen.append(replace(configured, spec=f"{configured.spec} ({twins + 1})") if twins else configured)
    return chosen


def _scene(settings: SweepSettings, warn: Callable[[str], None]) -> Scene | None:
    if settings.cube is not None or settings.truth is not None:
        return None
    default = settings.scene is None and settings.channels is None
    return resolve_scene({"channels": _PAPER_CHANNELS} if default else settings.scene, warn, settings.seed)


def _truth(settings: SweepSettings, cube: Cube | None, scene: Scene | None, draw: str) -> TrueCovariance | None:
    if cube is not None and settings.metric == "residual" and draw == "bins":
        return None
    if scene is not None:
        truth = truth_from_scene(scene, settings.channels, settings.pulses)
    elif isinstance(settings.truth, str):
        truth = truth_from_file(settings.truth, settings.channels, settings.pulses, cube, settings.truth_order)
    elif settings.truth is not None:
        truth = truth_from_array(settings.truth, settings.channels, settings.pulses, cube, settings.truth_order)
    else:
        assert cube is not None
        truth = truth_from_cube(cube, settings.range_bin, draw == "bins")
    if cube is not None and draw == "bins" and not truth.used_bins:
        truth = replace(truth, warnings=(*truth.warnings, *misfit(truth, cube)))
    if settings.metric not in ("loss", "pd"):
        return truth
    stated = settings.noise_power or truth.noise_power
    if stated is None and cube is not None:
        stated = noise_power_of(cube)
    return with_noise_power(truth, None if stated is None else checked_noise_power(stated), settings.metric == "pd")


def _job(settings: SweepSettings, cube: Cube | None, estimators: list[Configured]) -> Job:
    draw, warnings = settings.draw or ("bins" if cube and settings.metric == "residual" else "gaussian"), list[str]()
    scene = _scene(settings, warnings.append)
    truth = _truth(settings, cube, scene, draw)
    stated = truth.stated if truth else stated_by(cube) if cube else None
    assert stated is not None
    radar = describe_radar(settings, stated, settings.channel_spacing)
    p = len(stated.channels) * len(stated.pulses)
    site = Site(stated.shape, element_indices(stated.channels, stated.pulses, stated.shape[1]))
    if truth is not None:
        site = site._replace(truth=outer_sum(truth.root), noise_power=truth.noise_power)
    estimators = [each.at(site) for each in estimators]
    sizes = parse_sizes(settings.K or f"{max(1, p // 2)}..{2 * p}")
    doubts = Spoilers([], False)
    if cube is not None and (draw == "bins" or (truth and truth.used_bins)):
        neighbours = sizes[0] if truth is None else None  # Other draws are spread over the cube.
        doubts = spoilers(cube, radar.geometry, settings.range_bin, neighbours, steers=True)
    estimators = [doubts.told(each) for each in estimators]
    defaults = (notch_step(radar.geometry), radar.geometry.look) if settings.metric == "loss" else ()
    grid = grid_from(settings, radar.geometry, *defaults)
    sweep = Sweep(
        estimators,
        sizes,
        settings.trials,
        settings.seed,
        grid,
        settings.metric,
        draw,
        settings.guard,
        settings.pfa,
        settings.target_snr,
    )
    config = settings.recorded(
        cube=cube and (cube.origin.file or IN_MEMORY),
        cpi=cube.origin.source.cpi[0] if cube else 0,
        K=as_text(sizes),
        estimator=[each.recorded for each in estimators],
        draw=draw,
        scene=scene and scene.as_config(),
    )
    job = sweep_job(sweep, config, cube, truth, radar)
    return replace(job, warnings=[*warnings, *doubts.warnings, *job.warnings])


def run(settings: SweepSettings, reporter: Reporter) -> Result | Any:
    return on_cube_if_any(settings, reporter, partial(_job, estimators=_estimators(settings)))


@keywords_of(SweepSettings)
def sweep(settings: SweepSettings) -> Result | Any:
    """Compare estimators against the number of snapshots, all on the same draws.

    The true covariance is the first of: `truth`; the cube's true_covariance; the sample covariance of up to
    20p bins of the cube; the scene, by default the paper's with 4 channels. For a `truth` matrix with no
    cube, `channels` or `pulses` says how its rows divide: as a count, or as their indices.

    Example:
        >>> def loaded(X, channels, load=1.0):
        ...     return X @ X.conj().T / X.shape[1] + load * numpy.eye(len(X))
        >>> scene = {"channels": 2, "pulses": 8, "noise_power_db": 0}
        >>> result = stapcov.sweep(scene=scene, K=[8, 32], trials=5, estimator=["auto", loaded])
        >>> [(row["estimator"], row["K"]) for row in result.table()]
        [('auto', 8), ('loaded', 8), ('auto', 32), ('loaded', 32)]
    """
    return run(settings, Reporter(settings.progress))
