"""`diagonal-loading`: S + load·σ̂²I."""

from dataclasses import dataclass
from typing import ClassVar

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import Spectral, loaded
from stapcov.support.options import POSITIVE, option


@dataclass(frozen=True)
class DiagonalLoading(Spectral):
    """The sample covariance plus a multiple of the noise power."""

    name = "diagonal-loading"
    details: ClassVar = {"loading": float}

    load: float = option(1.0, POSITIVE, "The loading, in noise powers")

    def fit(self, data: Training) -> Estimate:
        noise_power = data.noise_power(self.noise)
        return loaded(data, 1, self.load * noise_power, noise_power, loading=self.load * noise_power)
