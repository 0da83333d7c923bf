"""`sample`: S itself."""

from dataclasses import dataclass

from stapcov.estimators.fitting.base import WithNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import loaded
from stapcov.support.errors import StapcovError


@dataclass(frozen=True)
class Sample(WithNoisePower):
    """The sample covariance, for K of at least p."""

    name = "sample"

    def fit(self, data: Training) -> Estimate:
        if data.p > data.K:
            raise StapcovError(
                f"the sample covariance is singular for K = {data.K} below p = {data.p}. "
                f"Use K of at least {data.p}, or another estimator."
            )
        return loaded(data, 1, 0, data.noise_power(self.noise))
