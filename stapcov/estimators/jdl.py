"""`jdl`: the joint domain localised method of Wang and Cai."""

from dataclasses import dataclass

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.partially_adaptive import PartiallyAdaptive, how_many
from stapcov.support.options import integer, option


@dataclass(frozen=True)
class Jdl(PartiallyAdaptive):
    """STAP on a few beams of a few Doppler bins. Weights only."""

    name = "jdl"

    beams: int | None = option(None, integer(1), "The spatial beams around the cell; else 3")

    def fit(self, data: Training) -> Estimate:
        return self._reduced(data, how_many("beams", self.beams, data.channels, "channels"))
