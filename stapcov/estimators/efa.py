"""`efa`: the extended factored approach of DiPietro. With one bin it is factored post-Doppler STAP."""

from dataclasses import dataclass

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.partially_adaptive import PartiallyAdaptive


@dataclass(frozen=True)
class Efa(PartiallyAdaptive):
    """Post-Doppler STAP on all channels of a few Doppler bins. Weights only."""

    name = "efa"

    def fit(self, data: Training) -> Estimate:
        return self._reduced(data, None)
