"""`rank-constrained`: the maximum-likelihood estimate with clutter of a given rank."""

from dataclasses import dataclass

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.shrinkage import Spectral, above_floor
from stapcov.support.errors import StapcovError
from stapcov.support.options import integer, option


@dataclass(frozen=True)
class RankConstrained(Spectral):
    """RCML: r eigenvalues kept, the rest at the noise power."""

    name = "rank-constrained"

    rank: int | None = option(None, integer(0), "r; else the eigenvalues above the noise are counted")

    def fit(self, data: Training) -> Estimate:
        floor, rank = data.noise_power(self.noise), self.rank
        if rank is None:
            rank = data.rank(floor)
        elif rank > min(data.p, data.K):
            raise StapcovError(
                f"rank={rank} is more than p = {data.p} and K = {data.K} allow. "
                f"Use at most {min(data.p, data.K)}, or leave it to be estimated."
            )
        return above_floor(data, floor, data.eigenvalues[:rank], rank)
