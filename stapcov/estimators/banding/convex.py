"""Σ̂ = T∘S + σ̂²I with the taper T of convex banding, for any way of counting lags."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from stapcov.estimators.banding.lags import lag_matrix, sum_by_lag
from stapcov.estimators.banding.repair import REPAIR, repaired
from stapcov.estimators.banding.solver import MOST_PASSES, Banding, band
from stapcov.estimators.fitting.base import Fit, WithNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.linalg import Array, add_to_diagonal, cholesky, power
from stapcov.support.options import NON_NEGATIVE, POSITIVE, option


@dataclass(frozen=True)
class ConvexBanding(WithNoisePower):
    details: ClassVar = {"mu": float, "duality_gap": float, "passes": int, "repaired": int}
    tapers = True
    exclusive = ("mu", "mu_scale")

    mu_scale: float = option(3.0, NON_NEGATIVE, "mu = mu_scale * noise power * sqrt(ln p / K)")
    mu: float | None = option(None, NON_NEGATIVE, "The penalty itself, in the data's units")
    tol: float | None = option(None, POSITIVE, "The relative duality gap to reach; else one pass")
    repair: str = option(*REPAIR)

    @property
    @abstractmethod
    def lag_order(self) -> str:
        """As `lag_matrix` takes it."""

    @property
    def uses_channels(self) -> bool:
        return self.lag_order != "concatenated"

    def _penalty(self, data: Training) -> float:
        if self.mu is not None:
            return self.mu
        return self.mu_scale * data.noise_power(self.noise) * math.sqrt(math.log(data.p) / data.K)

    def _lags(self, data: Training) -> Array:
        return lag_matrix(data.channels, data.pulses, self.lag_order)

    def _norms(self, data: Training) -> Array:
        return np.sqrt(sum_by_lag(power(data.S), self._lags(data))[1:])

    def plan(self, batch: Sequence[Training]) -> list[Fit]:
        norms = [self._norms(data) for data in batch]
        # A pulse lag holds q² times the entries of a subdiagonal, so its weights are q times as large.
        mu = [self._penalty(data) * (data.channels if self.lag_order == "pulse" else 1) for data in batch]
        return [partial(self._tapered, solution) for solution in band(np.array(norms), np.array(mu), self.tol)]

    def fit(self, data: Training) -> Estimate:
        return self.plan([data])[0](data)

    def _tapered(self, solution: Banding, data: Training) -> Estimate:
        noise = data.noise_power(self.noise)
        covariance = data.S * solution.taper[self._lags(data)]
        needs_repair = cholesky(covariance) is None
        add_to_diagonal(covariance, noise)
        covariance, raised, warnings = repaired(covariance, noise, self.repair) if needs_repair else (covariance, 0, ())
        return Estimate(
            covariance,
            noise,
            solution.bandsize,
            data.rank(noise),
            {"mu": self._penalty(data), "duality_gap": solution.gap, "passes": solution.passes, "repaired": raised},
            (*warnings, *self._advice(solution)),
            solution.taper,
        )

    def _advice(self, solution: Banding) -> list[str]:
        if self.tol is not None and solution.gap > self.tol:
            return [f"The duality gap is still above tol after {MOST_PASSES} passes. Raise tol."]
        return []

    def bandsize(self, data: Training, mu: float) -> int:
        """The bandsize of one pass with this penalty, without the work of the estimate."""
        return band(self._norms(data)[None], np.array([mu]), None)[0].bandsize
