"""The tasks of `sweep`: every estimator on the same draws, scored over a Doppler-azimuth grid."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import svdvals

from stapcov.commands.parts.draws import Draw, gaussian_draws, guarded_windows, random_bins
from stapcov.commands.parts.radar import Described
from stapcov.commands.parts.truth import Truth
from stapcov.cube.cube import Cube
from stapcov.estimators.parts.configured import Configured
from stapcov.estimators.parts.dead import sound
from stapcov.estimators.parts.training import Training
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.detection import detection_probability
from stapcov.radar.scoring import least_output_power, output_power, residual_power, unit_gain
from stapcov.radar.steering import Grid
from stapcov.results.hdf5_layout import Field, Labelled, axis
from stapcov.results.header import Header, fingerprint, printable
from stapcov.running.job import Job, Part, Work, rows_at_once, split_trials
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError
from stapcov.support.linalg import Array, decibels
from stapcov.support.machine import require_memory

_TRIALS_AT_ONCE = 20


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


@dataclass(frozen=True)
class _Scorer:
    """Turns an estimate into one value a beam."""

    metric: str
    beams: Beams
    root: Array
    least_power: Array
    target_power: float = 0
    pfa: float = 0

    def __call__(self, structure: Structure, held_out: Array) -> Array:
        weights = unit_gain(structure.weights(self.beams), self.beams.vectors)
        if self.metric == "residual":
            if not held_out.any():
                raise StapcovError("the held-out bins are all zero.")
            return decibels(residual_power(weights, held_out[:, held_out.any(axis=0)]))
        output = output_power(weights, self.root)
        if self.metric == "scnr":
            return self.least_power / output
        return detection_probability(self.target_power / output, self.pfa)


def _scorer(sweep: Sweep, truth: Truth | None, beams: Beams) -> _Scorer:
    if truth is None or sweep.metric == "residual":
        return _Scorer(sweep.metric, beams, np.empty(0), np.empty(0))
    target_power = 0.0
    if sweep.metric == "pd":
        noise = truth.noise_power or svdvals(truth.root)[-1] ** 2
        target_power = noise * 10 ** (sweep.target_snr / 10) / len(truth.root)
    return _Scorer(
        sweep.metric, beams, truth.root, least_output_power(beams.vectors, truth.root), target_power, sweep.pfa
    )


def _work(sweep: Sweep, scorer: _Scorer, draws: Sequence[Draw], K: int, trials: range) -> Part:
    snapshots = [draw() for draw in draws]
    trainings = [Training(X, len(sweep.grid.geometry.channels)) for X, _ in snapshots]
    plans = [estimator.plan(trainings) for estimator in sweep.estimators]
    values = np.full((len(trials), len(sweep.estimators), len(scorer.beams)), np.nan)
    warnings = Counter[str]()
    for trial, (_, held_out) in enumerate(snapshots):
        data = trainings.pop(0)
        for index, estimator in enumerate(sweep.estimators):
            try:
                estimate = estimator.fit(data, sweep.grid.geometry.channels, plans[index][trial])
                values[trial, index] = scorer(
                    estimate.structure, sound(held_out, data.live) if held_out.size else held_out
                )
                warnings.update(f"{estimator.spec}: {warning}" for warning in estimate.warnings)
            except StapcovError as error:
                if type(error) is InterruptedWork:  # A fault in the user's code, and not a case that it cannot do.
                    raise
                warnings[f"{estimator.spec} is missing at K = {K}: {error}"] += 1
    return Part(
        {"draws/K": np.full(len(trials), K), "draws/trial": np.array(trials), "draws/values": values},
        warnings,
    )


def _require_room(sweep: Sweep) -> int:
    """The bytes that a task needs, if it can have them."""
    grid, K = sweep.grid, sweep.sizes[-1]
    p = len(grid.geometry.channels) * len(grid.geometry.pulses)
    memory = (
        max(
            estimator.estimator.working_memory(len(grid.geometry.channels), len(grid.geometry.pulses), K)
            for estimator in sweep.estimators
        )
        + grid.working_memory()
    )
    summary = 16 * len(sweep.estimators) * len(sweep.sizes) * (sweep.trials + len(grid.doppler) * len(grid.azimuth))
    require_memory(
        memory + summary,
        f"p = {p} with K = {K}, {sweep.trials} trials and a grid of {len(grid.doppler)} x {len(grid.azimuth)}",
        "Take fewer --channels, --pulses or --trials, a smaller --K, or a coarser --doppler or --azimuth.",
    )
    return memory


def sweep_job(sweep: Sweep, config: Mapping[str, Any], cube: Cube | None, truth: Truth | None, radar: Described) -> Job:
    """`truth` is None only for the residual of bins."""
    memory, largest, trials = _require_room(sweep), sweep.sizes[-1], sweep.trials
    if truth is not None and sweep.draw == "gaussian":
        drawer = gaussian_draws(truth.root, sweep.seed, sweep.metric == "residual")
    elif cube is None:
        raise UsageError("--draw bins needs a cube. Name one, or use --draw gaussian.")
    elif truth is None:
        drawer = guarded_windows(cube, sweep.guard, sweep.seed, largest)
    else:
        drawer = random_bins(cube, truth.used_bins, sweep.seed, largest)
    beams = sweep.grid.beams()
    scorer, p = _scorer(sweep, truth, beams), len(beams.vectors)
    attrs = {
        "metric": sweep.metric,
        "draw": sweep.draw,
        "trials": trials,
        "p": p,
        **sweep.grid.geometry.attrs(),
        "truth": truth.name if truth else "none",
        "truth_description": truth.description if truth else "none is needed",
        **({"source": printable(cube.path)} if cube else {}),
    }
    if sweep.metric == "pd":
        optimum = detection_probability(scorer.target_power / scorer.least_power, sweep.pfa)[sweep.grid.cells()].mean()
        attrs |= {"pfa": sweep.pfa, "target_snr": sweep.target_snr, "optimum_pd": float(optimum)}
    digest, stamp = (cube.origin.digest, cube.origin.contents.stamp) if cube else ("", "")
    header = Header(
        "sweep",
        config,
        fingerprint(
            "sweep",
            config,
            digest,
            radar.digest,
            truth.digest if truth else "",
            *(each.identity for each in sweep.estimators),
        ),
        {
            "draws/K": Field("i8", ("draw",)),
            "draws/trial": Field("i8", ("draw",)),
            "draws/values": Field("f8", ("draw", "estimator", "beam_number"), (len(sweep.estimators), len(beams))),
        },
        {
            **axis("estimator", [estimator.spec for estimator in sweep.estimators]),
            **axis("K", sweep.sizes),
            **axis("doppler", sweep.grid.doppler),
            **axis("azimuth", sweep.grid.azimuth),
            **axis("trial", range(trials)),
            **radar.fixed,
            "beam": Labelled(sweep.grid.cells(), ("doppler", "azimuth")),
        },
        attrs,
        stamp,
    )

    def prepare(rows: range) -> Work:
        index, first = divmod(rows.start, trials)
        K, numbers = sweep.sizes[index], range(first, first + len(rows))
        return partial(_work, sweep, scorer, [drawer(K, trial) for trial in numbers], K, numbers)

    # The size of a task depends on p alone, so that the other K cannot change how trials are batched.
    tasks = split_trials(len(sweep.sizes), trials, rows_at_once(p, 2 * p, _TRIALS_AT_ONCE))
    memory += 16 * p * largest * len(tasks[0])
    return Job(
        header,
        tasks,
        prepare,
        "draws",
        memory,
        p,
        [*radar.warnings, *(truth.warnings if truth else ())],
        [
            *radar.inputs,
            *(file for each in sweep.estimators for file in each.estimator.inputs),
            *(truth.inputs if truth else ()),
        ],
        shortcuts="fewer --trials, sizes in --K or estimators",
    )
