"""TABASCO (Ollila and Breloy): β·W∘S + (1 − β)ηI, with the window W and β chosen for least squared error."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from stapcov.estimators.banding.lags import lag_matrix, sum_by_lag
from stapcov.estimators.banding.repair import REPAIR, repaired
from stapcov.estimators.fitting.base import WithNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, add_to_diagonal, cholesky, outer_sum, power
from stapcov.support.options import choice, integer, option
from stapcov.support.spelling import setting


def _products_by_lag(v: Array) -> Array:
    """The sums of v vᵀ along its subdiagonals, both triangles together."""
    sums = np.correlate(v, v, "full")[len(v) - 1 :]
    sums[1:] *= 2
    return sums


def _sphericity_bias(norms: Array) -> float:
    """The bias δ that the snapshots' unequal `norms` leave in the sphericity of their sign covariance."""
    K = len(norms)
    mean_inverse = np.mean(1 / norms)
    second = np.mean(norms**-2) / mean_inverse**2
    third = np.mean(norms**-3) / mean_inverse**3
    first_order = 2 - 2 * second + second**2
    second_order = 8 * second - 6 * second**2 + 2 * second * third - 2 * third
    return first_order / K**2 + second_order / K**3


def _elliptical_kurtosis(powers: Array) -> float:
    """κ, from the (p, K) powers of the samples. It is 0 for Gaussian data, and is kept above its least value."""
    variances = powers.mean(axis=1)
    is_live = variances > 0
    normalised = powers[is_live] / variances[is_live, None]
    excess_kurtosis = np.mean(normalised**2) - 2
    least = -0.975 / (len(powers) + 1)  # Just over the bound of −1/(p + 1).
    return max(least, excess_kurtosis / 2)


def _choose(data: Training, lags: Array, windows: Array) -> tuple[int, float]:
    """Choose the row of `windows` (candidates × lags) and the β of the least estimated squared error."""
    p, K = data.p, data.K
    powers = power(data.X)
    norms = np.sqrt(powers.sum(axis=0))
    sign_covariance = outer_sum(data.X / norms, 1 / K)
    energy_by_lag = sum_by_lag(power(sign_covariance), lags) - _products_by_lag(sign_covariance.diagonal().real) / K
    bias = _sphericity_bias(norms)

    def sphericity(squared_window: Array) -> Array:
        """γ of the covariance under a window: 1 if that is white, and p if it has rank one."""
        energy = squared_window @ energy_by_lag
        return np.clip(p * K / (K - 1) * energy - p * bias, 1, p)

    gamma = sphericity(np.ones(p))
    gamma_windowed = sphericity(windows**2)
    gamma_root_windowed = sphericity(windows)
    variances = powers.mean(axis=1)
    theta = windows**2 @ _products_by_lag(variances / variances.mean()) / p - 2 * gamma / p
    kappa = _elliptical_kurtosis(powers)

    numerator = K * (gamma_root_windowed - 1)
    denominator = K * (gamma_windowed - 1) + theta + kappa * (theta - 1 + gamma_windowed)
    beta = np.divide(numerator, denominator, out=np.zeros(len(windows)), where=denominator != 0)
    beta = np.clip(beta, 0, 1)
    error = beta * (1 - gamma_root_windowed)  # The part of the squared error that depends on the window.
    best = int(np.argmin(error))
    return best, float(beta[best])


@dataclass(frozen=True)
class Tabasco(WithNoisePower):
    """Tapered or banded shrinkage (Ollila and Breloy)."""

    name = "tabasco"
    details: ClassVar = {"beta": float, "k": int, "repaired": int}
    tapers = True

    window: str = option("taper", choice("taper", "band"), "taper or band")
    max_bandsize: int = option(30, integer(1), "The widest window k to try")
    repair: str = option(*REPAIR)

    def fit(self, data: Training) -> Estimate:
        if data.K < 2:
            raise StapcovError(
                f"tabasco needs at least 2 snapshots. Raise K, or use {setting('estimator', 'diagonal-loading')}."
            )
        widths, windows = self._candidates(data.p)
        lags = lag_matrix(data.channels, data.pulses, "concatenated")
        best, beta = _choose(data, lags, windows)
        taper = windows[best]
        mean_variance = data.S.diagonal().real.mean()
        covariance = add_to_diagonal(data.S * (beta * taper)[lags], (1 - beta) * mean_variance)

        noise_power = data.noise_power(self.noise)
        raised = 0
        warnings: tuple[str, ...] = ()
        if cholesky(covariance) is None:
            covariance, raised, warnings = repaired(covariance, noise_power, self.repair)
        bandsize = int(np.flatnonzero(taper)[-1]) if beta else 0
        details: dict[str, Any] = {"beta": beta, "k": int(widths[best]), "repaired": raised}
        return Estimate(covariance, noise_power, bandsize=bandsize, details=details, warnings=warnings, taper=taper)

    def _candidates(self, p: int) -> tuple[Array, Array]:
        """The widths k to try, and their (widths, lags) windows. A taper is 1 up to k/2, and falls to 0 at k."""
        step = 2 if self.window == "taper" else 1
        widest = max(step, min(self.max_bandsize, step * p))
        widths = np.arange(step, widest + 1, step)
        lag = np.arange(p)
        if self.window == "taper":
            return widths, np.clip(2 - 2 * lag / widths[:, None], 0, 1)
        return widths, np.where(lag < widths[:, None], 1.0, 0.0)
