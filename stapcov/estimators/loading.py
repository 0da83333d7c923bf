"""Estimators of the form a·S + b·I."""

import numpy as np

from stapcov.estimators.parts.base import NOISE, Estimate, Estimator
from stapcov.estimators.parts.noise import DYNAMIC_RANGE
from stapcov.estimators.parts.training import Training
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import add_to_diagonal, power
from stapcov.support.options import POSITIVE, Option


def _blend(data: Training, weight: float, load: float, noise: float, **details: float) -> Estimate:
    smallest = data.eigenvalues[-1] if data.p <= data.K else 0.0
    if weight * smallest + load < weight * data.eigenvalues[0] * DYNAMIC_RANGE / 100:
        raise StapcovError(
            "the estimate would be singular: the snapshots span too few dimensions for so little loading. "
            "Use more snapshots, --add-noise, or -e diagonal-loading with its default load."
        )
    return Estimate(add_to_diagonal(weight * data.S, load), noise, details={**details})


def _sample(data: Training, noise: str | float) -> Estimate:
    if data.p > data.K:
        raise StapcovError(
            f"the sample covariance is singular for K = {data.K} below p = {data.p}. "
            f"Use K of at least {data.p}, or another estimator."
        )
    return _blend(data, 1, 0, data.noise_power(noise))


def _diagonal_loading(data: Training, noise: str | float, load: float) -> Estimate:
    noise_power = data.noise_power(noise)
    return _blend(data, 1, load * noise_power, noise_power, loading=load * noise_power)


def _ledoit_wolf(data: Training, noise: str | float) -> Estimate:
    """(1 − ρ)S + ρηI with η = tr S / p, and ρ the variance of S over its distance from ηI."""
    energies = power(data.X).sum(axis=0)
    eta, norm2 = energies.mean() / data.p, power(data.S).sum()
    variance = max(0.0, (np.mean(energies**2) - norm2) / data.K)
    distance = norm2 - data.p * eta**2
    rho = float(variance / distance) if variance < distance else 1.0
    return _blend(data, 1 - rho, rho * eta, data.noise_power(noise), shrinkage=rho)


def _identity(data: Training, noise: str | float) -> Estimate:
    return Estimate(np.eye(data.p, dtype=complex) * power(data.X).mean(), data.noise_power(noise))


SAMPLE = Estimator("sample", "The sample covariance, for K of at least p", _sample, {"noise": NOISE})
DIAGONAL_LOADING = Estimator(
    "diagonal-loading",
    "The sample covariance plus a multiple of the noise power",
    _diagonal_loading,
    {"noise": NOISE, "load": Option(POSITIVE, 1.0, "The loading, in noise powers")},
    {"loading": float},
)
LEDOIT_WOLF = Estimator(
    "ledoit-wolf",
    "Linear shrinkage toward the identity (Ledoit and Wolf)",
    _ledoit_wolf,
    {"noise": NOISE},
    {"shrinkage": float},
)
IDENTITY = Estimator(
    "identity", "The mean power times the identity: the non-adaptive reference", _identity, {"noise": NOISE}
)
