"""`pd`: the probability of detection of whole chains, on a recording or a scene."""

import re
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stapcov.bench.detectors import fair_spacing
from stapcov.bench.grounds import Recorded, Simulation
from stapcov.bench.methods import Method, methods_of
from stapcov.bench.plan import Plan
from stapcov.bench.receiver import receiver_of
from stapcov.bench.trials import Bench
from stapcov.cube.cube import Cube, recorded_snapshots
from stapcov.cube.stated import stored_truth
from stapcov.detection.conventions import SLIPS
from stapcov.detection.types import PLACE, Points
from stapcov.radar.description import Described, Stated, describe_radar, radar_of
from stapcov.radar.grids import require_in_table
from stapcov.results.formats.pd import doubts_after
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.result import Result
from stapcov.running.cubes import on_cube_if_any
from stapcov.running.job import Job, OnShared, Work
from stapcov.running.reporter import Reporter
from stapcov.scenes.resolving import resolve_scene
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.pd import PdSettings
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import Labelled, axis
from stapcov.support.machine import PROCESS_BYTES, require_memory
from stapcov.support.ranges import parse_grid, split_rows
from stapcov.support.spelling import setting

_BYTES_A_SAMPLE = 6 * 16  # The ground, the echoes, their sum, and the copies that a detector works on.


class _Source(NamedTuple):
    """What the movers are injected into, and what the result says of it.

    Attributes:
        free_bins: How many range bins may get a mover, at the least.
        settled: The settings that repeat it.
    """

    ground: Recorded | Simulation
    radar: Described
    range_bins: int
    free_bins: int
    attrs: dict[str, Any]
    settled: dict[str, Any]
    doubts: list[str]
    digest: str = ""
    stamp: str = ""


def _require_room(p: int, range_bins: int) -> int:
    needed = _BYTES_A_SAMPLE * p * range_bins
    require_memory(
        needed + PROCESS_BYTES, "a cube with its movers", f"Take fewer {setting('channels')} or {setting('pulses')}."
    )
    return needed


def _recording(settings: PdSettings, cube: Cube) -> _Source:
    _require_room(cube.shape[0] * cube.shape[1], cube.range_bins)
    radar, origin, own = radar_of(settings, cube), cube.origin, stored_truth(cube)
    receiver = receiver_of(cube, radar.geometry, settings.noise_power)
    truth = Points(*(own[name] for name in PLACE)) if own else Points.empty()
    ground = Recorded(recorded_snapshots(cube, np.arange(cube.range_bins)), truth, receiver, origin.pulse)
    attrs = {
        "source": printable(cube.path),
        "noise_power": receiver.noise_power,
        "noise_source": receiver.noise_source,
        "defects": "\n".join(receiver.defects),
    }
    settled = {"cube": origin.file or IN_MEMORY, "cpi": origin.source.cpi[0]}
    doubts, stamp = list(receiver.doubts), origin.contents.stamp
    return _Source(ground, radar, cube.range_bins, len(ground.free), attrs, settled, doubts, origin.digest, stamp)


def _simulation(settings: PdSettings) -> _Source:
    warnings: list[str] = []
    scene = resolve_scene(settings.scene, warnings.append, settings.seed)
    _require_room(scene.channels * scene.pulses, scene.range_bins)
    ground = Simulation(scene, settings.noise_power or scene.noise_power)
    shape = scene.channels, scene.pulses
    stated = Stated(shape, range(scene.channels), range(scene.pulses), scene.channel_spacing, scene.stated)
    radar = describe_radar(settings, stated, settings.channel_spacing)
    radar = radar._replace(warnings=[*warnings, *radar.warnings])
    attrs = {
        "source": f"a simulated {scene.model} scene",
        "noise_power": ground.noise_power,
        "noise_source": "as given" if settings.noise_power else "the scene's",
    }
    return _Source(ground, radar, ground.range_bins, ground.fewest_free_bins(), attrs, {"scene": scene.as_config()}, [])


def _slots(settings: PdSettings, source: _Source, methods: list[Method], most_snr_db: float) -> tuple[int, list[str]]:
    """How many movers share a cube, and a doubt if they may then change each other's fate."""
    has_independent_bins = isinstance(source.ground, Simulation) and source.ground.has_independent_bins
    fair = max(
        fair_spacing(method.detector, source.range_bins, has_independent_bins, most_snr_db) for method in methods
    )
    spacing = settings.spacing or fair
    slots = max(1, source.free_bins // spacing)
    if slots == 1 or spacing >= fair:
        return slots, []
    return slots, [
        f"Movers {spacing} bins apart can train a filter or raise a threshold against each other, and more so in one "
        f"method than in another. Leave out {setting('spacing')} to have each fare as it would alone."
    ]


def _header(settings: PdSettings, source: _Source, methods: list[Method], bench: Bench, doubts: list[str]) -> Header:
    plan, radar = bench.plan, source.radar
    named = {
        flag: list(dict.fromkeys(method.recorded for method in methods if method.flag == flag)) or None
        for flag in ("estimator", "detector")
    }
    config = settings.recorded(**named, **source.settled)
    fixed = axis("doppler", plan.dopplers) | axis("azimuth", plan.azimuths) | axis("snr_db", plan.snrs) | radar.fixed
    fixed["method"] = Labelled(np.array([method.name for method in methods]), ("curve",))
    fixed["false_alarms"] = Labelled(np.array([method.false_alarms for method in methods]), ("curve",))
    if bench.looks_for_slips:
        fixed["slip"] = Labelled(np.array(["none", *(slip.words for slip in SLIPS)]), ("slip",))
    attrs = radar.geometry.attrs() | source.attrs
    attrs |= {"trials": plan.trials, "range_bins": source.range_bins, "doubts": "\n".join(doubts)}
    identities = [source.digest, radar.digest, str(plan.slots), *(method.identity for method in methods)]
    return Header("pd", config, fingerprint("pd", config, *identities), bench.fields, fixed, attrs, source.stamp)


def _without_figures(warning: str) -> str:
    """A method's warnings that differ only in their figures, as each cube's movers make them, are of one kind."""
    method, _, words = warning.partition(": ")
    return method + re.sub(r"[-+]?\d[\d.]*((, | to )\d+)*( and more)?|s\b", "", words)


def _in_doubt(doubts: list[str]) -> list[str]:
    return [f"The curves are in doubt. {doubt}" for doubt in doubts]


def _job(settings: PdSettings, cube: Cube | None, methods: list[Method], reporter: Reporter) -> Job:
    source = _simulation(settings) if cube is None else _recording(settings, cube)
    radar, geometry = source.radar, source.radar.geometry
    dopplers = parse_grid(settings.doppler, setting("doppler"), 0.5)
    azimuths = parse_grid(geometry.look if settings.azimuth is None else settings.azimuth, setting("azimuth"), 180)
    snrs = parse_grid("" if settings.snr is None else settings.snr, setting("snr"), 200)
    require_in_table(geometry, azimuths)
    slots, spacing_doubts = _slots(settings, source, methods, max(snrs))
    doubts = [*source.doubts, *spacing_doubts]
    plan = Plan(dopplers, azimuths, snrs, settings.trials, slots, settings.seed)
    # The radar's warnings are given once, and not by each method.
    bench = Bench(plan, radar._replace(warnings=[]), [(method.name, method.detector) for method in methods])
    if plan.cubes > 1:
        sharing = "one" if slots == 1 else f"up to {slots}"
        reporter.tell(f"Searching {plan.cubes} cubes, with {sharing} of the {plan.movers} movers in each.")
    memory = _require_room(len(geometry.channels) * len(geometry.pulses), source.range_bins)
    header = _header(settings, source, methods, bench, doubts)
    grids = f"{setting('snr')}, {setting('doppler')} and {setting('false_alarms')}"

    def prepare(rows: range) -> Work:
        return OnShared(partial(bench, rows.start), source.ground)

    return Job(
        header,
        split_rows(range(plan.cubes), 1),
        prepare,
        "cubes",
        memory,
        warnings=[*radar.warnings, *_in_doubt(doubts)],
        inputs=radar.inputs,
        shortcuts=f"fewer {setting('trials')}, methods, or values of {grids}",
        kind_of_warning=_without_figures,
        final_warnings=lambda result: _in_doubt(doubts_after(result)),
    )


def run(settings: PdSettings, reporter: Reporter) -> Result | Any:
    return on_cube_if_any(settings, reporter, partial(_job, methods=methods_of(settings), reporter=reporter))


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
