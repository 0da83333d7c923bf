"""`spiked`: the eigenvalues of S that stand out of the noise, shrunk, over a flat floor."""

from dataclasses import dataclass

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import Spectral, above_floor, stein_shrink


@dataclass(frozen=True)
class Spiked(Spectral):
    """Stein shrinkage of the eigenvalues above the noise."""

    name = "spiked"

    def fit(self, data: Training) -> Estimate:
        floor = data.noise_power(self.noise)
        rank = data.rank(floor)
        return above_floor(data, floor, floor * stein_shrink(data.eigenvalues[:rank] / floor, data.p / data.K), rank)
