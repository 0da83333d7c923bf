"""Estimators that keep the leading eigenvectors of S above a flat noise floor."""

import numpy as np

from stapcov.estimators.parts.base import NOISE, Estimate, Estimator
from stapcov.estimators.parts.noise import DYNAMIC_RANGE
from stapcov.estimators.parts.training import Training
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, add_to_diagonal, outer_sum
from stapcov.support.options import Option, integer


def stein_shrink(spikes: Array, gamma: float) -> Array:
    """The shrinker that is optimal under Stein's loss (Donoho, Gavish and Johnstone).

    `spikes` are sample eigenvalues above the bulk edge, in noise powers, and so is the result.
    """
    shifted = spikes + 1 - gamma
    ell = (shifted + np.sqrt(np.maximum(shifted**2 - 4 * spikes, 0))) / 2
    # 1 − c², in a form that keeps its digits for strong spikes.
    sine2 = gamma * ell / ((ell - 1) * (ell - 1 + gamma))
    return np.maximum(1, ell / (1 + (ell - 1) * sine2))


def _above_floor(data: Training, noise: float, leading: Array, rank: int) -> Estimate:
    excess = leading[leading > noise] - noise
    if len(excess) and noise < excess[0] * DYNAMIC_RANGE / 100:
        raise StapcovError(
            f"noise={noise:g} is too small beside the clutter for a positive definite estimate. "
            "Give it in the data's units, or use noise=median."
        )
    clutter = outer_sum(data.eigenvectors(len(excess)) * np.sqrt(excess))
    return Estimate(add_to_diagonal(clutter, noise), noise, rank=rank)


def _spiked(data: Training, noise: str | float) -> Estimate:
    floor = data.noise_power(noise)
    rank = data.rank(floor)
    return _above_floor(data, floor, floor * stein_shrink(data.eigenvalues[:rank] / floor, data.p / data.K), rank)


def _rank_constrained(data: Training, noise: str | float, rank: int | None) -> Estimate:
    floor = data.noise_power(noise)
    if rank is None:
        rank = data.rank(floor)
    elif rank > min(data.p, data.K):
        raise StapcovError(
            f"rank={rank} is more than p = {data.p} and K = {data.K} allow. "
            f"Use at most {min(data.p, data.K)}, or leave it to be estimated."
        )
    return _above_floor(data, floor, data.eigenvalues[:rank], rank)


SPIKED = Estimator("spiked", "Stein shrinkage of the eigenvalues above the noise", _spiked, {"noise": NOISE})
RANK_CONSTRAINED = Estimator(
    "rank-constrained",
    "RCML: r eigenvalues kept, the rest at the noise power",
    _rank_constrained,
    {"noise": NOISE, "rank": Option(integer(0), None, "r; else the eigenvalues above the noise are counted")},
)
