"""The tasks of `sweep`: every estimator on the same draws, scored over a Doppler-azimuth grid."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.fitting.dead import sound
from stapcov.estimators.fitting.estimate import doubts_of
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.optimum import Optimum
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.description import Described
from stapcov.radar.steering import Grid
from stapcov.results.header import Header, fingerprint, printable
from stapcov.running.job import Job, Part, Work, rows_at_once, split_trials
from stapcov.support.datasets import Field, Labelled, axis
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting
from stapcov.sweeps.draws import Draw, gaussian_draws, guarded_windows, random_bins
from stapcov.sweeps.metrics import Scorer, notch_step, scorer
from stapcov.sweeps.truth import TrueCovariance

_TRIALS_AT_ONCE = 20
_BEAM_AXES = {"draws/values": "beam_number", "draws/look_loss": "look_doppler"}


@dataclass(frozen=True)
class Sweep:
    """What to run. `target_snr` (dB) and `pfa` serve the metric ``pd``, and `guard` the metric ``residual``."""

    estimators: Sequence[Configured]
    sizes: Sequence[int]
    trials: int
    seed: int
    grid: Grid
    metric: str
    draw: str
    guard: int
    pfa: float
    target_snr: float

    @property
    def p(self) -> int:
        return len(self.grid.geometry.channels) * len(self.grid.geometry.pulses)


def _work(sweep: Sweep, scorers: Mapping[str, Scorer], draws: Sequence[Draw], K: int, trials: range) -> Part:
    """Score every estimator on some draws. `scorers` are by the names of the datasets that they fill."""
    channels = sweep.grid.geometry.channels
    snapshots = [draw() for draw in draws]
    trainings = [Training(X, len(channels)) for X, _ in snapshots]
    plans = [estimator.plan(trainings) for estimator in sweep.estimators]
    values = {name: np.full((len(trials), len(plans), len(score.beams)), np.nan) for name, score in scorers.items()}
    warnings = Counter[str]()
    for trial, (_, held_out) in enumerate(snapshots):
        data = trainings.pop(0)  # This frees what each caches, once its trial is done.
        for index, estimator in enumerate(sweep.estimators):
            is_optimum = isinstance(estimator.estimator, Optimum)
            try:
                estimate = estimator.fit(data, channels, plans[index][trial])
                usable = sound(held_out, data.live) if held_out.size else held_out
                for name, score in scorers.items():
                    values[name][trial, index] = score(estimate.structure, usable, is_optimum)
                warnings.update(f"{estimator.spec}: {warning}" for warning in doubts_of(estimate))
            except StapcovError as error:
                if type(error) is InterruptedWork:  # A fault in the user's code, and not a case that it cannot do.
                    raise
                warnings[f"{estimator.spec} is missing at K = {K}: {error}"] += 1
    return Part({"draws/K": np.full(len(trials), K), "draws/trial": np.array(trials), **values}, warnings)


def _require_room(sweep: Sweep) -> int:
    """The bytes that a task needs, if it can have them."""
    grid, K = sweep.grid, sweep.sizes[-1]
    channels, pulses = len(grid.geometry.channels), len(grid.geometry.pulses)
    dopplers, azimuths = len(grid.doppler), len(grid.azimuth)
    for_a_fit = max(configured.estimator.working_memory(channels, pulses, K) for configured in sweep.estimators)
    for_a_task = for_a_fit + grid.working_memory()
    curve_points = len(sweep.estimators) * len(sweep.sizes)
    for_the_summary = 16 * curve_points * (sweep.trials + dopplers * azimuths)
    require_memory(
        for_a_task + for_the_summary,
        f"p = {channels * pulses} with K = {K}, {sweep.trials} trials and a grid of {dopplers} x {azimuths}",
        f"Take fewer {setting('channels')}, {setting('pulses')} or {setting('trials')}, a smaller {setting('K')}, "
        f"or a coarser {setting('doppler')} or {setting('azimuth')}.",
    )
    return for_a_task


def _drawer(sweep: Sweep, cube: Cube | None, truth: TrueCovariance | None) -> Callable[[int, int], Draw]:
    """Choose where the snapshots come from. The function takes K and the number of a trial."""
    if truth is not None and sweep.draw == "gaussian":
        return gaussian_draws(truth.root, sweep.seed, sweep.metric == "residual")
    if cube is None:
        raise UsageError(f"{setting('draw', 'bins')} needs a cube. Name one, or use {setting('draw', 'gaussian')}.")
    if truth is None:
        return guarded_windows(cube, sweep.guard, sweep.seed, sweep.sizes[-1])
    return random_bins(cube, truth.used_bins, sweep.seed, sweep.sizes[-1])


def _look_dopplers(sweep: Sweep) -> Array:
    return np.arange(-0.5, 0.5 - 1e-9, notch_step(sweep.grid.geometry)).round(12)


def _scorers(sweep: Sweep, truth: TrueCovariance | None) -> dict[str, Scorer]:
    """The scorers, by the names of the datasets that they fill."""
    geometry = sweep.grid.geometry
    scorer_for = partial(scorer, sweep.metric, truth, target_snr=sweep.target_snr, pfa=sweep.pfa)
    scorers = {"draws/values": scorer_for(sweep.grid.beams())}
    if sweep.metric == "loss":  # The notch is measured where the radar looks, whatever the grid.
        look_beams = Beams(geometry.spatial([geometry.look]), geometry.temporal(_look_dopplers(sweep)))
        scorers["draws/look_loss"] = scorer_for(look_beams)
    return scorers


def _fields(sweep: Sweep, scorers: Mapping[str, Scorer]) -> dict[str, Field]:
    fields = {"draws/K": Field("i8", ("draw",)), "draws/trial": Field("i8", ("draw",))}
    for name, score in scorers.items():
        shape = len(sweep.estimators), len(score.beams)
        fields[name] = Field("f8", ("draw", "estimator", _BEAM_AXES[name]), shape)
    return fields


def _axes(sweep: Sweep, radar: Described) -> dict[str, Labelled]:
    fixed = axis("estimator", [estimator.spec for estimator in sweep.estimators])
    fixed |= axis("K", sweep.sizes)
    fixed |= axis("doppler", sweep.grid.doppler)
    fixed |= axis("azimuth", sweep.grid.azimuth)
    fixed |= axis("trial", range(sweep.trials))
    fixed |= radar.fixed
    if sweep.metric == "loss":
        fixed |= axis("look_doppler", _look_dopplers(sweep))
    fixed["beam"] = Labelled(sweep.grid.cells(), ("doppler", "azimuth"))
    return fixed


def _attrs(sweep: Sweep, cube: Cube | None, truth: TrueCovariance | None, on_the_grid: Scorer) -> dict[str, Any]:
    attrs: dict[str, Any] = {"metric": sweep.metric, "draw": sweep.draw, "trials": sweep.trials, "p": sweep.p}
    attrs |= sweep.grid.geometry.attrs()
    attrs["truth"] = truth.name if truth else "none"
    attrs["truth_description"] = truth.description if truth else "none is needed"
    if cube is not None:
        attrs["source"] = printable(cube.path)
    if sweep.metric == "pd":
        optimum_by_cell = on_the_grid.optimum()[sweep.grid.cells()]
        attrs |= {"pfa": sweep.pfa, "target_snr": sweep.target_snr, "optimum_pd": float(optimum_by_cell.mean())}
    return attrs


def sweep_job(
    sweep: Sweep, config: Mapping[str, Any], cube: Cube | None, truth: TrueCovariance | None, radar: Described
) -> Job:
    """Plan the tasks of a sweep. `truth` is None only for the residual of bins."""
    memory = _require_room(sweep)
    drawer = _drawer(sweep, cube, truth)
    scorers = _scorers(sweep, truth)

    cube_digest, stamp = (cube.origin.digest, cube.origin.contents.stamp) if cube else ("", "")
    truth_digest = truth.digest if truth else ""
    estimator_digests = [estimator.identity for estimator in sweep.estimators]
    identity = fingerprint("sweep", config, cube_digest, radar.digest, truth_digest, *estimator_digests)
    attrs = _attrs(sweep, cube, truth, scorers["draws/values"])
    header = Header("sweep", config, identity, _fields(sweep, scorers), _axes(sweep, radar), attrs, stamp)

    def prepare(rows: range) -> Work:
        index, first = divmod(rows.start, sweep.trials)
        K = sweep.sizes[index]
        trials = range(first, first + len(rows))
        return partial(_work, sweep, scorers, [drawer(K, trial) for trial in trials], K, trials)

    # The size of a task depends on p alone, so that the other K cannot change how trials are batched.
    tasks = split_trials(len(sweep.sizes), sweep.trials, rows_at_once(sweep.p, 2 * sweep.p, _TRIALS_AT_ONCE))
    memory += 16 * sweep.p * sweep.sizes[-1] * len(tasks[0])

    warnings = list(radar.warnings)
    inputs = list(radar.inputs)
    for configured in sweep.estimators:
        inputs += configured.estimator.inputs
    if truth is not None:
        warnings += truth.warnings
        inputs += truth.inputs
    shortcuts = f"fewer {setting('trials')}, sizes in {setting('K')} or estimators"
    return Job(header, tasks, prepare, "draws", memory, sweep.p, warnings, inputs, shortcuts=shortcuts)
