"""The candidates of `auto` that assume no structure: diagonal loading and spiked shrinkage."""

from functools import partial

import numpy as np

from stapcov.estimators.auto.folds import ALL, Folds, ties
from stapcov.estimators.parts.prediction import Whitener
from stapcov.estimators.parts.shrinkage import stein_shrink
from stapcov.estimators.parts.training import Training
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, outer_sum, power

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
    inside = power(adjoint(data.eigenvectors(rank)) @ held_out)
    outside = np.maximum(power(held_out).sum(axis=0) - inside.sum(axis=0), 0) * (rank < data.p)
    forms = (1 / spectra) @ inside + outside / levels[:, None]
    return data.p * np.log(forms).mean(axis=-1) + np.log(spectra).sum(axis=-1) + (data.p - rank) * np.log(levels)


def _fit(trainings: list[Training], family: int, level: float, fold: int) -> Whitener:
    data = trainings[fold]
    excess = _spectra(data, np.array([level]))[family, 0] - level
    excess = excess[excess > 0]
    # The score is blind to scale, and so is the level that it chose. The data's total power restores it.
    scale = data.eigenvalues.sum() / (excess.sum() + data.p * level)
    clutter = outer_sum(data.eigenvectors(len(excess)) * np.sqrt(excess), scale)
    return Whitener.of(add_to_diagonal(clutter, level * scale))


def search_spectral(folds: Folds) -> None:
    """Try the best family at its best level, unless the first fold shows that it is far behind."""
    if any(name in folds.candidates for name in _NAMES):
        return
    levels = power(folds.Z).mean() * np.logspace(1, -9, 81)
    trainings, scores = [], np.zeros((len(_NAMES), len(levels)))
    for fold, held_out in enumerate(folds.held_out):
        trainings.append(Training(folds.training(fold), 1))
        latest = _scores(trainings[fold], held_out, levels)
        if fold == 0 and not folds.promising(latest.min(), snapshots=slice(folds.sizes[0])):
            return
        scores += latest * folds.sizes[fold] / folds.K
    trainings.append(Training(folds.training(ALL), 1))
    family, level = np.argwhere(ties(scores, scores.min()))[0]
    if folds.promising(scores.min()):
        folds.score(_NAMES[family], partial(_fit, trainings, family, levels[level]))
