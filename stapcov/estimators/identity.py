"""`identity`: no adaptation at all."""

from dataclasses import dataclass

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import Spectral
from stapcov.estimators.structures.low_rank import LowRank
from stapcov.support.linalg import power


@dataclass(frozen=True)
class Identity(Spectral):
    """The mean power times the identity: the non-adaptive reference."""

    name = "identity"

    def fit(self, data: Training) -> Estimate:
        return Estimate(LowRank(float(power(data.X).mean()), data.X[:, :0]), data.noise_power(self.noise))
