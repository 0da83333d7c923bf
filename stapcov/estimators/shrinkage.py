"""Estimates that keep the eigenvectors of S, and change its eigenvalues."""

from dataclasses import dataclass

import numpy as np

from stapcov.estimators.fitting.base import WithNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.noise import DYNAMIC_RANGE
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.low_rank import LowRank
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, add_to_diagonal
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class Spectral(WithNoisePower):
    """An estimator that changes only the eigenvalues. With K < p it works from the K × K Gram matrix."""

    def is_dense(self, p: int, K: int) -> bool:
        return p <= K


def loaded(data: Training, weight: float, load: float, noise: float, **details: float) -> Estimate:
    """weight·S + load·I."""
    smallest = data.eigenvalues[-1] if data.p <= data.K else 0.0
    if weight * smallest + load < weight * data.eigenvalues[0] * DYNAMIC_RANGE / 100:
        raise StapcovError(
            "the estimate would be singular: the snapshots span too few dimensions for so little loading. Use more "
            f"snapshots, {setting('add_noise')}, or {setting('estimator', 'diagonal-loading')} with its default load."
        )
    if data.p > data.K:
        return Estimate(LowRank(load, data.X * np.sqrt(weight / data.K)), noise, details={**details})
    return Estimate(add_to_diagonal(weight * data.S, load), noise, details={**details})


def stein_shrink(spikes: Array, gamma: float) -> Array:
    """The shrinker that is optimal under Stein's loss (Donoho, Gavish and Johnstone).

    `spikes` are sample eigenvalues above the bulk edge, in noise powers, and so is the result.
    """
    shifted = spikes + 1 - gamma
    ell = (shifted + np.sqrt(np.maximum(shifted**2 - 4 * spikes, 0))) / 2
    # 1 − c², in a form that keeps its digits for strong spikes.
    sine2 = gamma * ell / ((ell - 1) * (ell - 1 + gamma))
    return np.maximum(1, ell / (1 + (ell - 1) * sine2))


def above_floor(data: Training, noise: float, leading: Array, rank: int) -> Estimate:
    """The leading eigenvectors of S with the eigenvalues `leading`, and the noise power in all other directions."""
    excess = leading[leading > noise] - noise
    if len(excess) and noise < excess[0] * DYNAMIC_RANGE / 100:
        raise StapcovError(
            f"noise={noise:g} is too small beside the clutter for a positive definite estimate. "
            "Give it in the data's units, or use noise=median."
        )
    return Estimate(LowRank(noise, data.eigenvectors(len(excess)) * np.sqrt(excess)), noise, rank=rank)
