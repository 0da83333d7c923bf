"""`sparse-bayes`: multiple-snapshot sparse Bayesian learning of the angle-Doppler spectrum.

Σ̂ = Φ·diag(γ)·Φᴴ + σ²I. The grid is uniform in both frequencies, so Σ̂ depends only on the lags of channel and
pulse, and every sum over the grid is an FFT.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.fft import fft2, ifft2
from scipy.linalg import lapack

from stapcov.estimators.fitting.base import WithBestNoisePower
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, cholesky, outer_sum, power
from stapcov.support.options import integer, option

# The least noise power over the data's power that keeps the sums over lags accurate.
_LEAST_NOISE = 1e-9
# A strong return between grid points is shared among them, which widens its null. A short axis has wide cells.
_LEAST_CELLS = 64


class _Dictionary:
    """The steering vectors Φ of a grid that is `finer` times the resolution."""

    def __init__(self, channels: int, pulses: int, finer: int) -> None:
        self.shape = tuple(1 if size == 1 else finer * max(size, _LEAST_CELLS) for size in (channels, pulses))
        channel, pulse = np.divmod(np.arange(channels * pulses), pulses)
        lags = np.subtract.outer(channel, channel), np.subtract.outer(pulse, pulse)
        self._lags = np.ravel_multi_index(lags, self.shape, mode="wrap")

    def covariance(self, gamma: Array, noise: float) -> Array:
        return add_to_diagonal(ifft2(gamma, norm="forward").ravel()[self._lags], noise)

    def forms(self, lower: Array) -> Array:
        """φᴴHφ at each point, from the lower triangle of a Hermitian H whose upper one is zero."""
        values, lags = lower.ravel("K"), (self._lags.T if lower.flags.f_contiguous else self._lags).ravel()
        sums = np.bincount(lags, values.real, self.size) + 1j * np.bincount(lags, values.imag, self.size)
        return 2 * fft2(sums.reshape(self.shape)).real - lower.trace().real

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def mean_power(self, V: Array) -> Array:
        """The mean of |φᴴv|² over the columns of V."""
        return np.maximum(self.forms(np.tril(outer_sum(V, 1 / V.shape[1]))), 0)


@dataclass(frozen=True)
class SparseBayes(WithBestNoisePower):
    """Sparse Bayesian learning on an angle-Doppler grid, for a uniform array."""

    name = "sparse-bayes"
    details: ClassVar = {"iterations": int}

    grid: int = option(4, integer(2), "Grid points for each resolution cell, or for each 64th of an axis")
    iterations: int = option(30, integer(1), "Updates of the spectrum; many more overfit a few snapshots")

    def fit(self, data: Training) -> Estimate:
        level = float(power(data.X).mean())
        dictionary, X = _Dictionary(data.channels, data.pulses, self.grid), data.X / np.sqrt(level)
        noise = max(self.noise_power(data) / level, _LEAST_NOISE)
        gamma = dictionary.mean_power(X) / (data.p * dictionary.size)
        for _ in range(self.iterations):
            root = cholesky(dictionary.covariance(gamma, noise))
            solved = lapack.zpotrs(root, X, lower=True)[0]
            expected = dictionary.forms(lapack.zpotri(root, lower=True, overwrite_c=True)[0])
            gamma = gamma * np.sqrt(dictionary.mean_power(solved) / np.maximum(expected, 1e-14 * expected.max()))
        covariance = dictionary.covariance(gamma, noise) * level
        return Estimate((covariance + adjoint(covariance)) / 2, noise * level, details={"iterations": self.iterations})
