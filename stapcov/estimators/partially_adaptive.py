"""What the partially adaptive methods share."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from stapcov.estimators.fitting.base import WithBestNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.noise import DYNAMIC_RANGE
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.reduced import Reduced
from stapcov.support.errors import StapcovError
from stapcov.support.options import NON_NEGATIVE, choice, integer, option

USUAL = 3


def how_many(name: str, given: int | None, most: int, what: str) -> int:
    if given is not None and given > most:
        raise StapcovError(f"{name}={given} is more than the {most} {what} that there are. Use at most {most}.")
    return given or min(USUAL, most)


@dataclass(frozen=True)
class PartiallyAdaptive(WithBestNoisePower):
    details: ClassVar = {"dimension": int, "loading": float}
    gives_covariance = False

    bins: int | None = option(None, integer(1), "The Doppler bins around the cell; else 3")
    load: float = option(1.0, NON_NEGATIVE, "The loading, in noise powers")
    taper: str = option("none", choice("none", "hann", "hamming"), "Over the pulses: none, hann or hamming")

    def is_dense(self, p: int, K: int) -> bool:
        return False

    def _reduced(self, data: Training, beams: int | None) -> Estimate:
        bins = how_many("bins", self.bins, data.pulses, "pulses")
        dimension, noise = bins * (beams or data.channels), self.noise_power(data)
        if self.load == 0 and dimension > data.K:
            raise StapcovError(
                f"{dimension} weights cannot be fitted to K = {data.K} without loading. Raise K, or use load=1."
            )
        taper = {"none": None, "hann": np.hanning(data.pulses + 2)[1:-1], "hamming": np.hamming(data.pulses)}[
            self.taper
        ]
        loading = self.load * noise or DYNAMIC_RANGE / 100 * float(data.eigenvalues[0])
        structure = Reduced(data.X, data.channels, bins, beams, loading, taper)
        return Estimate(structure, noise, details={"dimension": dimension, "loading": self.load * noise})
