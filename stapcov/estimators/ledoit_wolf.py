"""`ledoit-wolf`: S shrunk toward its mean power, for least squared error."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import Spectral, loaded
from stapcov.support.linalg import power


@dataclass(frozen=True)
class LedoitWolf(Spectral):
    """Linear shrinkage toward the identity (Ledoit and Wolf)."""

    name = "ledoit-wolf"
    details: ClassVar = {"shrinkage": float}

    def fit(self, data: Training) -> Estimate:
        """(1 − ρ)S + ρηI with η = tr S / p, and ρ the variance of S over its distance from ηI."""
        energies = power(data.X).sum(axis=0)
        eta, norm2 = energies.mean() / data.p, np.sum(data.eigenvalues**2)
        variance = max(0.0, (np.mean(energies**2) - norm2) / data.K)
        distance = norm2 - data.p * eta**2
        rho = float(variance / distance) if variance < distance else 1.0
        return loaded(data, 1 - rho, rho * eta, data.noise_power(self.noise), shrinkage=rho)
