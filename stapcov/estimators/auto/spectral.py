"""The candidates of `auto` that assume no structure: diagonal loading and spiked shrinkage."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.folds import ALL, Folds, ties
from stapcov.estimators.shrinkage import stein_shrink
from stapcov.estimators.structures.low_rank import LowRank
from stapcov.support.linalg import Array, power

_NAMES = ("diagonal-loading", "spiked")


def _spectra(data: Training, levels: Array) -> Array:
    """(2, levels, rank): what loading and Stein shrinkage at each level make of the nonzero eigenvalues."""
    eigenvalues, levels = data.eigenvalues[data.eigenvalues > 1e-12 * data.eigenvalues[0]], levels[:, None]
    ratios, gamma = eigenvalues / levels, data.p / data.K
    above = ratios > (1 + gamma**0.5) ** 2
    shrunk = np.ones(above.shape)
    shrunk[above] = stein_shrink(ratios[above], gamma)
    return np.array([ratios + 1, shrunk]) * levels


def _scores(data: Training, held_out: Array, levels: Array) -> Array:
    """(2, levels): the held-out score of every level of both families, from one eigendecomposition."""
    spectra = _spectra(data, levels)
    rank = spectra.shape[-1]
    inside = power(data.coordinates(held_out, rank))
    if rank < data.p:  # The rest of the space has the level for its eigenvalue.
        outside = np.maximum(power(held_out).sum(axis=0) - inside.sum(axis=0), 0)
    else:
        outside = np.zeros(held_out.shape[1])
    quadratic_forms = (1 / spectra) @ inside + outside / levels[:, None]
    misfit = data.p * np.log(quadratic_forms).mean(axis=-1)
    log_determinant_inside = np.log(spectra).sum(axis=-1)
    log_determinant_outside = (data.p - rank) * np.log(levels)
    return misfit + log_determinant_inside + log_determinant_outside


@dataclass(frozen=True)
class SpectralChoice:
    """The best family at its best level, and its held-out score. `trainings` are without each fold, and last of all."""

    family: int
    level: float
    score: float
    trainings: Sequence[Callable[[], Training]]

    @property
    def name(self) -> str:
        return _NAMES[self.family]

    def fit(self, fold: int) -> LowRank:
        data = self.trainings[fold]()
        excess = _spectra(data, np.array([self.level]))[self.family, 0] - self.level
        excess = excess[excess > 0]
        # The score is blind to scale, and so is the level that it chose. The data's total power restores it.
        scale = data.eigenvalues.sum() / (excess.sum() + data.p * self.level)
        return LowRank(self.level * scale, data.eigenvectors(len(excess)) * np.sqrt(excess * scale), excess * scale)


def _without(parts: Sequence[Array], fold: int) -> Training:
    return Training(np.hstack([part for index, part in enumerate(parts) if index != fold]), 1)


def search_spectral(folds: Folds) -> SpectralChoice | None:
    """None if it is far behind the other models, which the first fold may already show."""
    levels = folds.products[ALL].power * np.logspace(1, -9, 81)
    trainings = [cache(partial(_without, folds.held_out, fold)) for fold in (*range(len(folds.held_out)), ALL)]
    scores = np.zeros((len(_NAMES), len(levels)))
    for index, (fold, held_out) in enumerate(folds.scored.items()):
        latest = _scores(trainings[fold](), held_out, levels)
        if index == 0 and not folds.promising(latest.min(), snapshots=slice(folds.sizes[0])):
            return None
        scores += latest * folds.sizes[index] / folds.sizes.sum()
    family, level = np.argwhere(ties(scores, scores.min()))[0]
    return SpectralChoice(family, levels[level], scores.min(), trainings) if folds.promising(scores.min()) else None
