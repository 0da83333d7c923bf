"""The Banded+Spiked estimator of Jain et al., Σ̂ = T∘S + σ̂²I, and its block-banded form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stapcov.estimators.parts.banding import MOST_PASSES, Banding, band
from stapcov.estimators.parts.base import NOISE, REPAIR, Estimate, Estimator, repaired
from stapcov.estimators.parts.lags import lag_matrix, sum_by_lag
from stapcov.estimators.parts.training import Training
from stapcov.support.linalg import Array, add_to_diagonal, cholesky, power
from stapcov.support.options import NON_NEGATIVE, POSITIVE, Option, choice


@dataclass(frozen=True)
class _Settings:
    noise: str | float
    mu_scale: float
    mu: float | None
    tol: float | None
    repair: str
    band_order: str = "pulse"

    def penalty(self, data: Training) -> float:
        if self.mu is not None:
            return self.mu
        return self.mu_scale * data.noise_power(self.noise) * math.sqrt(math.log(data.p) / data.K)

    def lags(self, data: Training) -> Array:
        return lag_matrix(data.channels, data.pulses, self.band_order)


def _prepare(batch: Sequence[Training], **options: Any) -> None:
    """Band problems of one shape together, and leave each solution with its data."""
    settings = _Settings(**options)
    norms, mu = [], []
    for data in batch:
        norms.append(np.sqrt(sum_by_lag(power(data.S), settings.lags(data))[1:]))
        # A pulse lag holds q² times the entries of a subdiagonal, so its weights are q times as large.
        mu.append(settings.penalty(data) * (data.channels if settings.band_order == "pulse" else 1))
    for data, solution in zip(batch, band(np.array(norms), np.array(mu), settings.tol), strict=True):
        data.memo[settings] = solution


def _fit(data: Training, **options: Any) -> Estimate:
    settings = _Settings(**options)
    if settings not in data.memo:
        _prepare([data], **options)
    solution: Banding = data.memo[settings]
    noise = data.noise_power(settings.noise)
    covariance = data.S * solution.taper[settings.lags(data)]
    needs_repair = cholesky(covariance) is None
    add_to_diagonal(covariance, noise)
    covariance, raised, warnings = repaired(covariance, noise, settings.repair) if needs_repair else (covariance, 0, ())
    details = {
        "mu": settings.penalty(data),
        "duality_gap": solution.gap,
        "passes": solution.passes,
        "repaired": raised,
    }
    return Estimate(
        covariance,
        noise,
        solution.bandsize,
        data.rank(noise),
        {**details},
        (*warnings, *_advice(solution, settings)),
        solution.taper,
    )


def _advice(solution: Banding, settings: _Settings) -> list[str]:
    advice = []
    if solution.bandsize > len(solution.taper) / 2:
        others = "band_order=interleaved, -e block-banded, " if settings.band_order == "concatenated" else ""
        advice.append(
            "The data shows no band: the bandsize is above half of the matrix. "
            f"Try {others}a larger mu_scale or -e auto."
        )
    if settings.tol is not None and solution.gap > settings.tol:
        advice.append(f"The duality gap is still above tol after {MOST_PASSES} passes. Raise tol.")
    return advice


_OPTIONS = {
    "noise": NOISE,
    "mu_scale": Option(NON_NEGATIVE, 3.0, "mu = mu_scale * noise power * sqrt(ln p / K)"),
    "mu": Option(NON_NEGATIVE, None, "The penalty itself, in the data's units"),
    "tol": Option(POSITIVE, None, "The relative duality gap to reach; else one pass"),
    "repair": REPAIR,
}
_BAND_ORDER = Option(
    choice("concatenated", "interleaved"), "concatenated", "The order to band in: concatenated or interleaved"
)
_COMMON: dict[str, Any] = {
    "details": {"mu": float, "duality_gap": float, "passes": int, "repaired": int},
    "tapers": True,
    "prepare": _prepare,
    "exclusive": ("mu", "mu_scale"),
}

BANDED_SPIKED = Estimator(
    "banded-spiked",
    "Noise power plus convex banding (Jain et al.). The default",
    _fit,
    {**_OPTIONS, "band_order": _BAND_ORDER},
    **_COMMON,
)
BLOCK_BANDED = Estimator("block-banded", "Noise power plus convex banding by pulse lag", _fit, _OPTIONS, **_COMMON)
