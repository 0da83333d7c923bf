"""Judging models by the likelihood of snapshots that they were not fitted to, and blending the best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from stapcov.estimators.parts.prediction import LagProducts, Whitener
from stapcov.support.linalg import Array, outer_sum, power

# As a fold's number, this means all of the snapshots.
ALL = -1
_FOLDS = 4
_NEWTON_STEPS = 6
# A model this far behind the best, in nats an element, is not worth its cost.
_HOPELESS = 0.25


@dataclass(frozen=True)
class Candidate:
    """A model and its held-out performance.

    Attributes:
        fit: Fits the model without the given fold.
        fits: Those fits, one a fold.
        whitened: (p, K), each snapshot whitened by the fit that did not see it.
        diagonals: (folds, p), those of the fits.
        scores: (K,), p·ln(xᴴΣ̂⁻¹x) + ln det Σ̂, which is blind to each snapshot's power. Lower is better.
    """

    name: str
    fit: Callable[[int], Whitener]
    fits: list[Whitener]
    whitened: Array
    diagonals: Array
    scores: Array

    @cached_property
    def score(self) -> float:
        return float(self.scores.mean())


class Folds:
    """Snapshots Z in step-major order, cut into contiguous folds, as neighbouring bins correlate."""

    def __init__(self, Z: Array, width: int) -> None:
        self.Z, self.width, (self.p, self.K) = Z, width, Z.shape
        self.steps = self.p // width
        self.held_out = [np.ascontiguousarray(part) for part in np.array_split(Z, min(self.K, _FOLDS), axis=1)]
        self.sizes = np.array([part.shape[1] for part in self.held_out])
        self.candidates: dict[str, Candidate | None] = {}

    def training(self, fold: int) -> Array:
        return np.hstack([part for index, part in enumerate(self.held_out) if index != fold])

    @cached_property
    def products(self) -> list[LagProducts]:
        """Those of the snapshots outside each fold, and last those of all."""
        parts, products = [outer_sum(part) for part in self.held_out], []
        for fold, size in (*enumerate(self.sizes.tolist()), (ALL, 0)):
            first, *rest = (part for index, part in enumerate(parts) if index != fold)
            products.append(LagProducts(sum(rest, first) * (1 / (self.K - size)), self.width, self.K - size))
        return products

    def score(self, name: str, fit: Callable[[int], Whitener]) -> float:
        """Try a model, once. One that cannot be fitted scores infinity."""
        if name not in self.candidates:
            self.candidates[name] = self._try(name, fit)
        candidate = self.candidates[name]
        return np.inf if candidate is None else candidate.score

    def _try(self, name: str, fit: Callable[[int], Whitener]) -> Candidate | None:
        try:
            fits = [fit(fold) for fold in range(len(self.held_out))]
        except np.linalg.LinAlgError:
            return None
        whitened = np.hstack([whiten(part) for whiten, part in zip(fits, self.held_out, strict=True)])
        diagonals = np.array([whitener.diagonal for whitener in fits])
        log_det = np.repeat(-2 * np.log(diagonals).sum(axis=1), self.sizes)
        return Candidate(name, fit, fits, whitened, diagonals, self.p * np.log(power(whitened).sum(0)) + log_det)

    def promising(self, score: float, patience: float = 1, snapshots: slice = slice(None)) -> bool:
        """Whether a score, over all snapshots or some, is near enough to the best to pursue."""
        best = min((candidate.scores[snapshots].mean() for candidate in self.ranked()), default=np.inf)
        return score < best + patience * _HOPELESS * self.p

    def ranked(self) -> list[Candidate]:
        """The models tried so far, best first. Of those that tie but for rounding, the first tried stands."""
        distinct: list[Candidate] = []
        for candidate in filter(None, self.candidates.values()):
            if not any(ties(candidate.score, other.score) for other in distinct):
                distinct.append(candidate)
        return sorted(distinct, key=lambda candidate: candidate.score)

    def stack(self, candidates: Sequence[Candidate]) -> Array:
        """The weights, summing to 1, for which Σ weight·W has the best held-out score.

        A blend of triangular factors whitens linearly and has a known determinant, so its score follows
        from what the candidates already hold. Each step bounds the logarithms of the quadratic forms by
        their tangents, and takes a Newton step that keeps the weights at 0 or above.
        """
        whitened = np.array([candidate.whitened.T for candidate in candidates], order="C").view(float)
        grams = whitened.transpose(1, 0, 2) @ whitened.transpose(1, 2, 0)
        diagonals = np.array([candidate.diagonals.ravel() for candidate in candidates]).T
        counts = np.repeat(self.sizes, self.p)
        weights = np.eye(len(candidates))[0]
        for _ in range(_NEWTON_STEPS):
            slopes = diagonals / (diagonals @ weights)[:, None]
            curvature = np.tensordot(self.p / (grams @ weights @ weights), grams, 1) + (slopes.T * counts) @ slopes
            # Candidates can be all but equal. A pull toward the current weights keeps the step well posed.
            pull = 1e-5 * curvature.diagonal()
            root = np.linalg.cholesky(curvature + np.diag(pull))
            target = solve_triangular(root, 2 * counts @ slopes + pull * weights, lower=True)
            weights = nnls(root.T, target, maxiter=30 * len(root))[0]
            weights /= weights.sum()
        return weights


def ties(score: Any, other: float) -> Any:
    """Whether two scores are too near to rank. Without this, rounding would choose between equal models."""
    return abs(score - other) < 1e-6


def beats(score: float, other: float) -> bool:
    return score < other and not ties(score, other)


def walk_downhill(score: Callable[..., float], start: Sequence[int], sizes: Sequence[int]) -> list[int]:
    """Walk downhill on a lattice, one coordinate after another, twice over. `score` takes the indices."""
    here, best = list(start), score(*start)
    for axis in [*range(len(sizes))] * 2:
        origin = here[axis]
        for direction in (1, -1):
            while 0 <= here[axis] + direction < sizes[axis]:
                step = [index + direction * (position == axis) for position, index in enumerate(here)]
                if not beats(value := score(*step), best):
                    break
                here, best = step, value
            if here[axis] != origin:
                break
    return here
