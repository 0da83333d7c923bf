"""`identity`: no adaptation at all."""

from dataclasses import dataclass

import numpy as np

from stapcov.estimators.parts.base import WithNoisePower
from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.training import Training
from stapcov.support.linalg import power


@dataclass(frozen=True)
class Identity(WithNoisePower):
    """The mean power times the identity: the non-adaptive reference."""

    name = "identity"

    def fit(self, data: Training) -> Estimate:
        return Estimate(np.eye(data.p, dtype=complex) * power(data.X).mean(), data.noise_power(self.noise))
