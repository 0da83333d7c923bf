"""The weights with which `auto` sums its models' whiteners."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from stapcov.estimators.prediction.folds import Candidate, Folds
from stapcov.support.linalg import Array

_NEWTON_STEPS = 6


def stack(folds: Folds, candidates: Sequence[Candidate]) -> Array:
    """The weights, summing to 1, for which Σ weight·W has the best held-out score.

    A blend of triangular factors whitens linearly and has a known determinant, so its score follows
    from what the candidates already hold. Each step bounds the logarithms of the quadratic forms by
    their tangents, and takes a Newton step that keeps the weights at 0 or above.
    """
    whitened = np.array([candidate.whitened.T for candidate in candidates], order="C").view(float)
    grams = whitened.transpose(1, 0, 2) @ whitened.transpose(1, 2, 0)
    diagonals = np.array([candidate.diagonals.ravel() for candidate in candidates]).T
    counts = np.repeat(folds.sizes, folds.p)
    weights = np.eye(len(candidates))[0]
    for _ in range(_NEWTON_STEPS):
        slopes = diagonals / (diagonals @ weights)[:, None]
        curvature = np.tensordot(folds.p / (grams @ weights @ weights), grams, 1) + (slopes.T * counts) @ slopes
        # Candidates can be all but equal. A pull toward the current weights keeps the step well posed.
        pull = 1e-5 * curvature.diagonal()
        root = np.linalg.cholesky(curvature + np.diag(pull))
        target = solve_triangular(root, 2 * counts @ slopes + pull * weights, lower=True)
        weights = nnls(root.T, target, maxiter=30 * len(root))[0]
        weights /= weights.sum()
    return weights
