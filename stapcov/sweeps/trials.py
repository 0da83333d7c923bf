"""The tasks of `sweep`: every estimator on the same draws, scored over a Doppler-azimuth grid."""

from collections import Counter
from collections.abc import Mapping, Sequence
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
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting
from stapcov.sweeps.draws import Draw, gaussian_draws, guarded_windows, random_bins
from stapcov.sweeps.metrics import Scorer, notch_step, scorer
from stapcov.sweeps.truth import TrueCovariance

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


def _work(sweep: Sweep, scorers: Mapping[str, Scorer], draws: Sequence[Draw], K: int, trials: range) -> Part:
    """`scorers` are by the names of the datasets that they fill."""
    snapshots, channels = [draw() for draw in draws], sweep.grid.geometry.channels
    trainings = [Training(X, len(channels)) for X, _ in snapshots]
    plans = [estimator.plan(trainings) for estimator in sweep.estimators]
    values = {name: np.full((len(trials), len(plans), len(each.beams)), np.nan) for name, each in scorers.items()}
    warnings = Counter[str]()
    for trial, (_, held_out) in enumerate(snapshots):
        data = trainings.pop(0)
        for index, estimator in enumerate(sweep.estimators):
            try:
                estimate = estimator.fit(data, channels, plans[index][trial])
                usable = sound(held_out, data.live) if held_out.size else held_out
                for name, score in scorers.items():
                    values[name][trial, index] = score(
                        estimate.structure, usable, isinstance(estimator.estimator, Optimum)
                    )
                warnings.update(f"{estimator.spec}: {warning}" for warning in doubts_of(estimate))
            except StapcovError as error:
                if type(error) is InterruptedWork:  # A fault in the user's code, and not a case that it cannot do.
                    raise
                warnings[f"{estimator.spec} is missing at K = {K}: {error}"] += 1
    return Part({"draws/K": np.full(len(trials), K), "draws/trial": np.array(trials), **values}, warnings)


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
        f"Take fewer {setting('channels')}, {setting('pulses')} or {setting('trials')}, a smaller {setting('K')}, or "
        f"a coarser {setting('doppler')} or {setting('azimuth')}.",
    )
    return memory


def sweep_job(
    sweep: Sweep, config: Mapping[str, Any], cube: Cube | None, truth: TrueCovariance | None, radar: Described
) -> Job:
    """`truth` is None only for the residual of bins."""
    memory, largest, trials = _require_room(sweep), sweep.sizes[-1], sweep.trials
    if truth is not None and sweep.draw == "gaussian":
        drawer = gaussian_draws(truth.root, sweep.seed, sweep.metric == "residual")
    elif cube is None:
        raise UsageError(f"{setting('draw', 'bins')} needs a cube. Name one, or use {setting('draw', 'gaussian')}.")
    elif truth is None:
        drawer = guarded_windows(cube, sweep.guard, sweep.seed, largest)
    else:
        drawer = random_bins(cube, truth.used_bins, sweep.seed, largest)
    beams, geometry = sweep.grid.beams(), sweep.grid.geometry
    scoring, p = partial(scorer, sweep.metric, truth, target_snr=sweep.target_snr, pfa=sweep.pfa), len(beams.vectors)
    scorers, axes, look_axis = {"draws/values": scoring(beams)}, {"draws/values": "beam_number"}, {}
    if sweep.metric == "loss":  # The notch is measured where the radar looks, whatever the grid.
        dopplers = np.arange(-0.5, 0.5 - 1e-9, notch_step(geometry)).round(12)
        scorers["draws/look_loss"] = scoring(Beams(geometry.spatial([geometry.look]), geometry.temporal(dopplers)))
        axes["draws/look_loss"], look_axis = "look_doppler", axis("look_doppler", dopplers)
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
        optimum = scorers["draws/values"].optimum()[sweep.grid.cells()].mean()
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
            **{
                name: Field("f8", ("draw", "estimator", axes[name]), (len(sweep.estimators), len(each.beams)))
                for name, each in scorers.items()
            },
        },
        {
            **axis("estimator", [estimator.spec for estimator in sweep.estimators]),
            **axis("K", sweep.sizes),
            **axis("doppler", sweep.grid.doppler),
            **axis("azimuth", sweep.grid.azimuth),
            **axis("trial", range(trials)),
            **radar.fixed,
            **look_axis,
            "beam": Labelled(sweep.grid.cells(), ("doppler", "azimuth")),
        },
        attrs,
        stamp,
    )

    def prepare(rows: range) -> Work:
        index, first = divmod(rows.start, trials)
        K, numbers = sweep.sizes[index], range(first, first + len(rows))
        return partial(_work, sweep, scorers, [drawer(K, trial) for trial in numbers], K, numbers)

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
        shortcuts=f"fewer {setting('trials')}, sizes in {setting('K')} or estimators",
    )
