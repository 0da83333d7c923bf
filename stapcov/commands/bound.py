"""The job of `bound`: sample covariances of a synthetic matrix, for Theorem 3 to be evaluated on."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from stapcov.commands.parts.draws import Draw, gaussian_draws
from stapcov.commands.parts.truth import truth_from_scene
from stapcov.estimators.parts.training import Training
from stapcov.radar.scenes.scene import resolve_scene
from stapcov.results.hdf5_layout import Field, axis
from stapcov.results.header import Header, fingerprint
from stapcov.running.job import Job, Part, Work, split_trials
from stapcov.support.machine import require_memory


def _work(draws: Sequence[Draw]) -> Part:
    spectra = np.array([Training(draw()[0], 1).eigenvalues for draw in draws])
    return Part({"draws/largest_eigenvalue": spectra[:, 0], "draws/trace": spectra.sum(axis=1)}, {})


def bound_job(config: Mapping[str, Any], sizes: Sequence[int], levels_db: Sequence[float]) -> Job:
    """`config` holds p, spikes, bandsize, strongest_db, trials and seed."""
    p, trials = config["p"], config["trials"]
    memory = 16 * 4 * p * (p + sizes[-1])
    require_memory(memory, f"p = {p} with K = {sizes[-1]}", "Lower --p or --K.")
    matrix = {key: config[key] for key in ("spikes", "bandsize", "strongest_db")}
    synthetic = {**matrix, "weakest_db": min(3, config["strongest_db"])}
    scene = resolve_scene(
        {"model": "synthetic", "channels": 1, "pulses": p, "noise_power_db": 0, "synthetic": synthetic}
    )
    drawer = gaussian_draws(truth_from_scene(scene, None, None).root, config["seed"], hold_out=False)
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
