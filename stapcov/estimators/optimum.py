"""`optimum`: the true covariance itself, as the yardstick of a sweep."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from stapcov.estimators.fitting.base import Estimator, Site
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class Optimum(Estimator):
    """The true covariance itself, for sweep."""

    name = "optimum"

    truth: Array = field(default_factory=lambda: np.empty(0), compare=False)
    noise_power: float | None = None

    @classmethod
    def stands_alone(cls) -> bool:
        return False

    def at(self, site: Site) -> Self:
        if site.truth is None:
            raise StapcovError(
                "optimum is the true covariance, and only a sweep that scores against one has it. "
                f"Use {setting('estimator', 'auto')}."
            )
        return replace(self, truth=site.truth, noise_power=site.noise_power or float(np.linalg.eigvalsh(site.truth)[0]))

    def lacks_noise(self, data: Training) -> bool:
        return False

    def fit(self, data: Training) -> Estimate:
        return Estimate(self.truth[np.ix_(data.rows, data.rows)], self.noise_power or 0)
