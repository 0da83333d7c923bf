"""`efa`: the extended factored approach of DiPietro. With one bin it is factored post-Doppler STAP."""

from dataclasses import dataclass

from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.partial import PartiallyAdaptive
from stapcov.estimators.parts.training import Training


@dataclass(frozen=True)
class Efa(PartiallyAdaptive):
    """Post-Doppler STAP on all channels of a few Doppler bins. Weights only."""

    name = "efa"

    def fit(self, data: Training) -> Estimate:
        return self._reduced(data, None)
