"""`bound`: sample covariances of a synthetic matrix, for Theorem 3 to be evaluated on."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from stapcov.estimators.fitting.training import Training
from stapcov.results.header import Header, fingerprint
from stapcov.results.result import Result
from stapcov.running.job import Job, Part, Work, split_trials
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.scenes.resolving import resolve_scene
from stapcov.settings.commands.bound import BoundSettings
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import Field, axis
from stapcov.support.machine import require_memory
from stapcov.support.ranges import parse_grid, parse_sizes
from stapcov.support.spelling import setting
from stapcov.sweeps.draws import Draw, gaussian_draws
from stapcov.sweeps.truth import truth_from_scene


def _work(draws: Sequence[Draw]) -> Part:
    spectra = np.array([Training(draw()[0], 1).eigenvalues for draw in draws])
    return Part({"draws/largest_eigenvalue": spectra[:, 0], "draws/trace": spectra.sum(axis=1)}, {})


def _job(settings: BoundSettings) -> Job:
    p, trials, config = settings.p, settings.trials, settings.recorded()
    sizes, levels_db = parse_sizes(settings.K), parse_grid(settings.c_db, setting("c_db"), 300)
    memory = 16 * 4 * p * (p + sizes[-1])
    require_memory(memory, f"p = {p} with K = {sizes[-1]}", f"Lower {setting('p')} or {setting('K')}.")
    matrix = {"spikes": settings.spikes, "bandsize": settings.bandsize, "strongest_db": settings.strongest_db}
    synthetic = {**matrix, "weakest_db": min(3, settings.strongest_db)}
    scene = resolve_scene(
        {"model": "synthetic", "channels": 1, "pulses": p, "noise_power_db": 0, "synthetic": synthetic}
    )
    drawer = gaussian_draws(truth_from_scene(scene, None, None).root, settings.seed, hold_out=False)
    header = Header(
        "bound",
        config,
        fingerprint("bound", config),
        {f"draws/{name}": Field("f8", ("draw",)) for name in ("largest_eigenvalue", "trace")},
        {**axis("K", sizes), **axis("c_db", levels_db)},
        {"p": p, "trials": trials, **matrix},
    )

    def prepare(rows: range) -> Work:
        return partial(_work, [drawer(sizes[row // trials], row % trials) for row in rows])

    return Job(header, split_trials(len(sizes), trials, 20), prepare, "draws", memory, p)


def run(settings: BoundSettings, reporter: Reporter) -> Result:
    with Session(settings, reporter) as session:
        return session.run(_job(settings))


@keywords_of(BoundSettings)
def bound(settings: BoundSettings) -> Result:
    """The relative bound of Jain et al. (Theorem 3) against c, on draws from a banded-plus-spiked matrix.

    Example:
        >>> stapcov.bound(p=40, spikes=4, K=[20, 80], c_db=[10, 15, 20], trials=3)["relative_bound"].shape
        (2, 3)
    """
    return run(settings, Reporter(settings.progress))
