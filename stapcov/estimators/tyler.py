"""Tyler's estimator, regularised as by Chen, Wiesel and Hero so that it exists for K < p."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from stapcov.estimators.fitting.base import WithNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.linalg import Array, add_to_diagonal, outer_sum, power
from stapcov.support.options import between, option

_TOLERANCE = 1e-10
_MOST_ITERATIONS = 1000
_LEAST_SHRINKAGE = 1e-9


def _plug_in_shrinkage(U: Array) -> float:
    """The ρ of least squared error for complex data, with tr Σ² taken from the unit snapshots U."""
    p, K = U.shape
    trace2 = power(outer_sum(U, p / K)).sum()
    variance = (p**3 - trace2) / (K * (p + 1))
    return float(np.clip(variance / (variance + trace2 - p), _LEAST_SHRINKAGE, 1)) if p > 1 else 1.0


@dataclass(frozen=True)
class Tyler(WithNoisePower):
    """Regularised Tyler: blind to each snapshot's power."""

    name = "tyler"
    details: ClassVar = {"shrinkage": float, "iterations": int}

    shrinkage: float | None = option(
        None, between(_LEAST_SHRINKAGE, 1), "The weight of the identity; else chosen from the data"
    )

    def fit(self, data: Training) -> Estimate:
        """Iterate Σ ← (1 − ρ)(p/K) Σ xxᴴ/(xᴴΣ⁻¹x) + ρI at trace p, then scale to the trace of S."""
        p, K = data.p, data.K
        energies = power(data.X).sum(axis=0)
        U = data.X / np.sqrt(energies)
        rho = _plug_in_shrinkage(U) if self.shrinkage is None else self.shrinkage
        # Outside the span of the snapshots Σ is a multiple of I, so the iteration can stay inside it.
        inside: Any = np.linalg.qr(U, mode="r") if p > K else U
        forms, converged, iterations = np.ones(K), False, 0

        def shape(vectors: Array) -> Array:
            weights = (1 - rho) * p / K / forms
            scale = p / (weights.sum() + rho * p)
            return add_to_diagonal(outer_sum(vectors * np.sqrt(weights), scale), rho * scale)

        while not converged and iterations < _MOST_ITERATIONS:
            whitened = solve_triangular(cholesky(shape(inside), lower=True), inside, lower=True)
            previous, forms = forms, power(whitened).sum(axis=0)
            converged, iterations = np.abs(forms / previous - 1).max() < _TOLERANCE, iterations + 1
        return Estimate(
            shape(U) * (energies.mean() / p),
            data.noise_power(self.noise),
            details={"shrinkage": rho, "iterations": iterations},
            warnings=() if converged else ("Tyler's iteration had not settled. Try a larger shrinkage.",),
        )
