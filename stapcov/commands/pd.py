"""`pd`: the probability of detection of whole chains, on a recording or a scene."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stapcov.bench.detectors import Detector, Ideal, Targets, own_detector
from stapcov.bench.trials import Bench, Ground, Plan
from stapcov.cube.cube import Cube
from stapcov.cube.stated import stored_truth
from stapcov.detection.types import PLACE, Truth
from stapcov.estimators.registry import configure
from stapcov.radar.description import Described, Stated, describe_radar, radar_of
from stapcov.radar.grids import require_in_table
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.result import Result
from stapcov.running.cubes import on_cube_if_any
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.scenes.injection import Injector, echo_shape, noise_of, steered
from stapcov.scenes.resolving import resolve_scene
from stapcov.scenes.scene import Scene
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.pd import PdSettings
from stapcov.settings.kinds import several
from stapcov.settings.python import keywords_of
from stapcov.sliding.stretches import response_of
from stapcov.support.datasets import Labelled, axis
from stapcov.support.errors import UsageError
from stapcov.support.machine import PROCESS_BYTES, require_memory
from stapcov.support.ranges import parse_grid


class _Method(NamedTuple):
    """A detector at one of its false-alarm rates, which for the user's own is NaN."""

    name: str
    false_alarms: float
    detector: Detector
    flag: str
    recorded: str
    identity: str


def _named(settings: PdSettings) -> Iterator[list[_Method]]:
    rates = parse_grid(settings.false_alarms, "--false-alarms", 1e9)
    for spec in dict.fromkeys(several(settings.estimator) or ("auto",) * (not settings.detector)):
        if spec != "optimum":
            own = configure(spec)
            yield [
                _Method(own.spec, rate, Targets(own, rate), "estimator", own.recorded, own.identity) for rate in rates
            ]
        elif settings.cube is not None:
            raise UsageError(
                "-e optimum knows each bin's true covariance, which only a scene has. Give --scene, and no cube."
            )
        else:
            yield [_Method(spec, rate, Ideal(rate), "estimator", spec, spec) for rate in rates]
    for detector in map(own_detector, dict.fromkeys(several(settings.detector))):
        named = detector.named
        yield [_Method(named.spec, np.nan, detector, "detector", named.recorded, named.identity)]


def _methods(settings: PdSettings) -> list[_Method]:
    """Each under a name of its own: two functions may share one."""
    methods, names = [], list[str]()
    for curves in _named(settings):
        twins = names.count(name := curves[0].name)
        names.append(name)
        methods += [each._replace(name=f"{name} ({twins + 1})" if twins else name) for each in curves]
    return methods


class _Source(NamedTuple):
    """What the movers are injected into, and what the result says of it."""

    ground: Ground | tuple[Scene, float]
    radar: Described
    range_bins: int
    bandwidth: float
    attrs: dict[str, Any]
    settled: dict[str, Any]
    digest: str = ""
    stamp: str = ""


def _require_room(p: int, range_bins: int) -> int:
    needed = 5 * 16 * p * range_bins
    require_memory(needed + PROCESS_BYTES, "a cube with its movers", "Take fewer --channels or --pulses.")
    return needed


def _recording(settings: PdSettings, cube: Cube) -> _Source:
    _require_room(cube.shape[0] * cube.shape[1], cube.range_bins)
    radar, response, origin = radar_of(settings, cube), response_of(cube), cube.origin
    (noise, source), own = noise_of(cube, settings.noise_power), stored_truth(cube)
    injector = Injector(partial(steered, radar.geometry), echo_shape(cube, response.taps)[0], noise)
    ground = Ground(cube.snapshots(), Truth(*(own[name] for name in PLACE)) if own else Truth.empty(), injector)
    attrs = {"source": printable(cube.path), "noise_power": noise, "noise_source": source}
    settled = {"cube": origin.file or IN_MEMORY, "cpi": origin.source.cpi[0]}
    return _Source(
        ground, radar, cube.range_bins, response.bandwidth, attrs, settled, origin.digest, origin.contents.stamp
    )


def _simulation(settings: PdSettings) -> _Source:
    doubts: list[str] = []
    scene = resolve_scene(settings.scene, doubts.append)
    shape, noise = (scene.channels, scene.pulses), settings.noise_power or scene.noise_power
    stated = Stated(shape, range(scene.channels), range(scene.pulses), scene.channel_spacing, scene.stated)
    attrs = {"source": f"a simulated {scene.model} scene", "noise_power": noise}
    attrs["noise_source"] = "as given" if settings.noise_power else "the scene's"
    radar, settled = describe_radar(settings, stated, settings.channel_spacing), {"scene": scene.as_config()}
    radar = radar._replace(warnings=[*doubts, *radar.warnings])
    return _Source((scene, noise), radar, scene.range_bins, 1 / scene.radar.oversampling, attrs, settled)


def _job(settings: PdSettings, cube: Cube | None, methods: list[_Method]) -> Job:
    source = _simulation(settings) if cube is None else _recording(settings, cube)
    radar, geometry = source.radar, source.radar.geometry
    axes = {
        "doppler": parse_grid(settings.doppler, "--doppler", 0.5),
        "azimuth": parse_grid(settings.azimuth or geometry.look, "--azimuth", 180),
        "snr_db": parse_grid(settings.snr or "", "--snr", 200),
    }
    require_in_table(geometry, axes["azimuth"])
    plan = Plan(
        axes["doppler"],
        axes["azimuth"],
        axes["snr_db"],
        settings.trials,
        source.range_bins,
        source.bandwidth,
        settings.seed,
    )
    named = {
        flag: [*dict.fromkeys(each.recorded for each in methods if each.flag == flag)] or None
        for flag in ("estimator", "detector")
    }
    config = settings.recorded(**named, **source.settled)
    fixed = {name: each for label, values in axes.items() for name, each in axis(label, values).items()} | radar.fixed
    fixed["method"] = Labelled(np.array([each.name for each in methods]), ("curve",))
    fixed["false_alarms"] = Labelled(np.array([each.false_alarms for each in methods]), ("curve",))
    header = Header(
        "pd",
        config,
        fingerprint("pd", config, source.digest, radar.digest, *(each.identity for each in methods)),
        plan.fields(len(methods)),
        fixed,
        {**geometry.attrs(), **source.attrs, "trials": settings.trials, "range_bins": source.range_bins},
        source.stamp,
    )
    bench = Bench(plan, source.ground, radar, [(each.name, each.detector) for each in methods])
    return Job(
        header,
        [range(index, index + 1) for index in range(plan.cubes)],
        lambda rows: partial(bench, rows.start),
        "cubes",
        _require_room(len(geometry.channels) * len(geometry.pulses), source.range_bins),
        warnings=radar.warnings,
        inputs=radar.inputs,
        shortcuts="fewer --trials, methods, or values of --snr, --doppler and --false-alarms",
    )


def run(settings: PdSettings, reporter: Reporter) -> Result | Any:
    return on_cube_if_any(settings, reporter, partial(_job, methods=_methods(settings)))


@keywords_of(PdSettings)
def pd(settings: PdSettings) -> Result | Any:
    """Measure the probability of detection of whole chains: inject movers, run each method, and score its list.

    Example:
        >>> cube = stapcov.simulate({"channels": 4, "pulses": 16}, range_bins=200)
        >>> result = stapcov.pd(cube, snr=[0, 30], doppler=0.3, trials=5)
        >>> [(row["snr_db"], row["pd"]) for row in result.table()]
        [(0.0, 0.0), (30.0, 1.0)]
    """
    return run(settings, Reporter(settings.progress))
