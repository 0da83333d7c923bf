"""Judging models by the likelihood of snapshots that they were not fitted to."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.structures.banded import Whitener
from stapcov.support.linalg import Array, energies

# As a fold's number, this means all of the snapshots.
ALL = -1
_FOLDS = 4
# A model this far behind the best, in nats an element, is not worth its cost.
_HOPELESS = 0.25
# Scores on n elements tell apart models that differ by a few nats over n, so more than these add nothing of use.
_ENOUGH_ELEMENTS, _ENOUGH_SNAPSHOTS = 1 << 14, 32
# In nats an element, for each 1024 elements: a step costs more in a large problem.
_LEAST_GAIN = 0.001
_ORDERS = (0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)


def orders_for(steps: int) -> list[int]:
    """Longer orders would leave too few windows to average."""
    return [order for order in _ORDERS if order <= 0.63 * steps]


@dataclass(frozen=True)
class Candidate:
    """A model and its held-out performance.

    Attributes:
        fit: Fits the model without the given fold.
        fits: Those fits, for the folds that are scored.
        whitened: (p, scored), each snapshot whitened by the fit that did not see it.
        diagonals: (fits, p), those of the fits.
        scores: (scored,), p·ln(xᴴΣ̂⁻¹x) + ln det Σ̂, which is blind to each snapshot's power. Lower is better.
    """

    name: str
    fit: Callable[[int], Whitener]
    fits: dict[int, Whitener]
    whitened: Array
    diagonals: Array
    scores: Array

    @cached_property
    def score(self) -> float:
        return float(self.scores.mean())


class Folds:
    """Snapshots Z in step-major order, cut into contiguous folds, as neighbouring bins correlate.

    If `thrifty`, models are scored on only as many snapshots as it takes to rank them, the inner folds' first.

    Attributes:
        scored: Those snapshots, by fold, and `sizes` their counts.
        rival: The score of a model that is judged elsewhere, and that others must come near to be promising.
        products: The lag products of the snapshots outside each fold, and last those of all.
    """

    def __init__(self, Z: Array, width: int, thrifty: bool = True) -> None:
        self.Z, self.width, (self.p, self.K) = Z, width, Z.shape
        self.steps = self.p // width
        self.held_out = [np.ascontiguousarray(part) for part in np.array_split(Z, min(self.K, _FOLDS), axis=1)]
        count = len(self.held_out)
        wanted = max(_ENOUGH_SNAPSHOTS, _ENOUGH_ELEMENTS // self.p) if thrifty else self.K
        inner_first = np.argsort(np.abs(np.arange(count) - (count - 1) / 2), kind="stable")
        stride = max(1, self.K // count // wanted)
        chosen = sorted(inner_first[: math.ceil(count * wanted / self.K)].tolist())
        self.scored = {fold: np.ascontiguousarray(self.held_out[fold][:, ::stride]) for fold in chosen}
        self.sizes = np.array([part.shape[1] for part in self.scored.values()])
        lags = Lags(self.held_out, width)
        self.products = [LagProducts(lags, np.arange(count) != fold) for fold in (*range(count), ALL)]
        self.rival = np.inf
        self._candidates: dict[str, Candidate | None] = {}

    def score(self, name: str, fit: Callable[[int], Whitener]) -> float:
        """Try a model, once. One that cannot be fitted scores infinity. `fit` must not refer to these folds."""
        if name not in self._candidates:
            self._candidates[name] = self._try(name, fit)
        candidate = self._candidates[name]
        return np.inf if candidate is None else candidate.score

    def _try(self, name: str, fit: Callable[[int], Whitener]) -> Candidate | None:
        try:
            fits = {fold: fit(fold) for fold in self.scored}
        except np.linalg.LinAlgError:
            return None
        whitened = np.hstack([fits[fold](part) for fold, part in self.scored.items()])
        diagonals = np.array([whitener.diagonal for whitener in fits.values()])
        log_det = np.repeat(-2 * np.log(diagonals).sum(axis=1), self.sizes)
        return Candidate(name, cache(fit), fits, whitened, diagonals, self.p * np.log(energies(whitened)) + log_det)

    def descend(self, score: Callable[..., float], start: Sequence[int], sizes: Sequence[int]) -> list[int]:
        """`walk_downhill`, for as long as the steps are worth their cost."""
        return walk_downhill(score, start, sizes, _LEAST_GAIN * self.p * min(1, self.p / 1024))

    def every_fit(self, candidate: Candidate) -> list[Whitener]:
        """A model's fit without each fold, scored or not."""
        return [candidate.fits.get(fold) or candidate.fit(fold) for fold in range(len(self.held_out))]

    def promising(self, score: float, patience: float = 1, snapshots: slice | None = None) -> bool:
        """Whether a score, over all scored snapshots or some, is near enough to the best to pursue."""
        tried = filter(None, self._candidates.values())
        best = min(
            (each.score if snapshots is None else each.scores[snapshots].mean() for each in tried), default=np.inf
        )
        return score < min(best, self.rival) + patience * _HOPELESS * self.p

    def ranked(self) -> list[Candidate]:
        """The models tried so far, best first. Of those that tie but for rounding, the first tried stands."""
        distinct: list[Candidate] = []
        for candidate in filter(None, self._candidates.values()):
            if not any(ties(candidate.score, other.score) for other in distinct):
                distinct.append(candidate)
        return sorted(distinct, key=lambda candidate: candidate.score)


def ties(score: Any, other: float) -> Any:
    """Whether two scores are too near to rank. Without this, rounding would choose between equal models."""
    return abs(score - other) < 1e-6


def beats(score: float, other: float) -> bool:
    return score < other and not ties(score, other)


def walk_downhill(
    score: Callable[..., float], start: Sequence[int], sizes: Sequence[int], least_gain: float = 0
) -> list[int]:
    """Walk downhill on a lattice, one coordinate after another, twice over. `score` takes the indices.

    A step that gains less than `least_gain` is not taken.
    """
    here, best = list(start), score(*start)
    for axis in [*range(len(sizes))] * 2:
        origin = here[axis]
        for direction in (1, -1):
            while 0 <= here[axis] + direction < sizes[axis]:
                step = [index + direction * (position == axis) for position, index in enumerate(here)]
                if not beats((value := score(*step)) + least_gain, best):
                    break
                here, best = step, value
            if here[axis] != origin:
                break
    return here
