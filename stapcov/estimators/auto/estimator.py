"""`auto`: a blend of autoregressive and spectral models, weighted by held-out likelihood."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stapcov.estimators.auto import search
from stapcov.estimators.auto.folds import ALL
from stapcov.estimators.auto.spectral import search_spectral
from stapcov.estimators.auto.weighting import weigh
from stapcov.estimators.parts.base import Estimator
from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.noise import DYNAMIC_RANGE
from stapcov.estimators.parts.prediction import covariance_of
from stapcov.estimators.parts.training import Training
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, Spectrum, add_to_diagonal, outer_sum, power, swap_axes

# The noise floor flattens at most this share of the eigenvalues.
_MOST_FLOORED = 0.4
# How many times the spread of estimation error the floor may reach above the least eigenvalue.
_SPREAD = 3


def _floored(covariance: Array, noise: float, overfit: float) -> tuple[Array, float]:
    """Raise eigenvalues to the noise: below it they are estimation error, which the weights would chase.

    `overfit` is the log ratio of whitened power out of sample to that in sample. Estimation error spreads
    eigenvalues by about its square root, so a wider spread is real, as where clutter covers the noise.
    """
    spectrum = Spectrum(covariance)
    values = spectrum.values
    reach = values[-1] * np.exp(_SPREAD * np.sqrt(max(overfit, 1e-3)))
    floor = float(max(min(noise, reach, np.quantile(values, _MOST_FLOORED)), DYNAMIC_RANGE * values[0]))
    excess = values[values > floor] - floor
    return add_to_diagonal(outer_sum(spectrum.vectors(len(excess)) * np.sqrt(excess)), floor), floor


@dataclass(frozen=True)
class Auto(Estimator):
    """A held-out blend of models: fewest snapshots, no tuning."""

    name = "auto"
    details: ClassVar = {
        "model": str,
        "model_weight": float,
        "models_blended": int,
        "bins_weighted": bool,
        "bins_set_aside": int,
    }

    @property
    def uses_channels(self) -> bool:
        return True

    def working_memory(self, channels: int, pulses: int, K: int) -> int:
        return 5 * super().working_memory(channels, pulses, K)

    def fit(self, data: Training) -> Estimate:
        if data.K < 2:
            raise StapcovError("auto needs 2 snapshots, to hold one out. Raise K, or use -e diagonal-loading.")
        scale = np.abs(data.X).mean()
        folds, weighted = weigh(swap_axes(data.X, data.channels) / scale, data.channels)
        order, load = search.search_stationary(folds)
        search.search_across_channels(folds)
        search_spectral(folds)
        search.search_time_varying(folds, order, load)
        candidates = [candidate for candidate in folds.ranked() if folds.promising(candidate.score, patience=2)]
        weights = folds.stack(candidates)
        W, held_out = np.zeros((data.p, data.p), complex), np.zeros_like(folds.Z)
        for index in np.flatnonzero(weights):
            W += weights[index] * candidates[index].fit(ALL).matrix()
            held_out += weights[index] * candidates[index].whitened
        overfit = np.log(power(held_out).sum() / power(W @ folds.Z).sum())
        covariance, noise = _floored(covariance_of(W), folds.products[ALL].noise_power, overfit)
        return Estimate(
            swap_axes(covariance, data.pulses, square=True) * scale**2,
            float(noise * scale**2),
            details={
                "model": candidates[int(weights.argmax())].name,
                "model_weight": float(weights.max()),
                "models_blended": int(np.count_nonzero(weights)),
                "bins_weighted": weighted,
                "bins_set_aside": data.K - folds.K,
            },
        )
