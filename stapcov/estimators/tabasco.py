"""TABASCO (Ollila and Breloy): β·W∘S + (1 − β)ηI, with the window W and β chosen for least squared error."""

from dataclasses import dataclass
from typing import ClassVar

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


def _choose(data: Training, lags: Array, windows: Array) -> tuple[int, float]:
    """The best row of `windows` (candidates × lags), and its β."""
    p, K, powers = data.p, data.K, power(data.X)
    d = np.sqrt(powers.sum(axis=0))
    C = outer_sum(data.X / d, 1 / K)
    a, b = np.mean(d**-2) / np.mean(1 / d) ** 2, np.mean(d**-3) / np.mean(1 / d) ** 3
    delta = (2 - 2 * a + a**2) / K**2 + (8 * a - 6 * a**2 + 2 * a * b - 2 * b) / K**3
    by_lag = sum_by_lag(power(C), lags) - _products_by_lag(C.diagonal().real) / K

    def sphericity(squared_window: Array) -> Array:
        return np.clip(p * K / (K - 1) * (squared_window @ by_lag) - p * delta, 1, p)

    s = powers.mean(axis=1)
    kurtosis = np.mean((powers[s > 0] / s[s > 0, None]) ** 2) - 2
    kappa = max(-0.975 / (p + 1), kurtosis / 2)
    theta = windows**2 @ _products_by_lag(s / s.mean()) / p - 2 * sphericity(np.ones(p)) / p
    g_root, g = sphericity(windows), sphericity(windows**2)
    denominator = K * (g - 1) + theta + kappa * (theta - 1 + g)
    beta = np.clip(np.divide(K * (g_root - 1), denominator, out=np.zeros_like(g), where=denominator != 0), 0, 1)
    best = int(np.argmin(beta * (1 - g_root)))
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
        lag, step = np.arange(data.p), 2 if self.window == "taper" else 1
        k = np.arange(step, max(step, min(self.max_bandsize, step * data.p)) + 1, step)[:, None]
        windows = np.clip(2 - 2 * lag / k, 0, 1) if self.window == "taper" else (lag < k).astype(float)
        lags = lag_matrix(data.channels, data.pulses, "concatenated")
        best, beta = _choose(data, lags, windows)
        taper = windows[best]
        covariance = add_to_diagonal(data.S * (beta * taper)[lags], (1 - beta) * data.S.diagonal().real.mean())
        noise_power, needs_repair = data.noise_power(self.noise), cholesky(covariance) is None
        covariance, raised, warnings = (
            repaired(covariance, noise_power, self.repair) if needs_repair else (covariance, 0, ())
        )
        return Estimate(
            covariance,
            noise_power,
            bandsize=int(np.flatnonzero(taper)[-1]) if beta else 0,
            details={"beta": beta, "k": int(k[best, 0]), "repaired": raised},
            warnings=warnings,
            taper=taper,
        )
