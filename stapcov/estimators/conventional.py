"""`conventional`: the radar without STAP."""

import warnings
from dataclasses import dataclass
from functools import cache

import numpy as np

from stapcov.estimators.fitting.base import WithBestNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.tapered import Tapered
from stapcov.support.linalg import Array
from stapcov.support.options import between, option


@cache
def _chebyshev(length: int, sidelobes_db: float) -> Array:
    from scipy.signal.windows import chebwin  # Slow to import, and seldom needed.

    with warnings.catch_warnings(action="ignore"):  # That it does not suit spectral analysis under 45 dB.
        return chebwin(length, sidelobes_db) if sidelobes_db else np.ones(length)


@dataclass(frozen=True)
class Conventional(WithBestNoisePower):
    """No STAP: Chebyshev-tapered beams and Doppler filters. Weights only."""

    name = "conventional"
    gives_covariance = False

    beam_db: float = option(45.0, between(0, 200), "How far down the beams' sidelobes are; 0 for no taper")
    doppler_db: float = option(65.0, between(0, 200), "The same for the Doppler filters")

    def is_dense(self, p: int, K: int) -> bool:
        return False

    def fit(self, data: Training) -> Estimate:
        noise, tapers = self.noise_power(data), ((data.channels, self.beam_db), (data.pulses, self.doppler_db))
        across, along = (_chebyshev(*each) for each in tapers)
        return Estimate(Tapered(across, along, noise), noise)
