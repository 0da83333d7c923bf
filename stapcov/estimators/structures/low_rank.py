"""A multiple of the identity plus a matrix of low rank."""

from functools import cached_property

import numpy as np

from stapcov.estimators.structures.base import Covariance, grams
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, outer_sum, power, swap_axes


class LowRank(Covariance):
    """level·I + F Fᴴ, for any (p, r) `factor` F. If its columns are orthogonal, `excess` has their energies."""

    def __init__(self, level: float, factor: Array, excess: Array | None = None) -> None:
        self.level, self._factor, self._excess, self.p = level, factor, excess, len(factor)

    def reordered(self, blocks: int, gain: float) -> "LowRank":
        """That of data that is multiplied by `gain`, and whose rows go through `swap_axes`."""
        return LowRank(self.level * gain**2, swap_axes(self._factor, blocks) * gain)

    def matrix(self) -> Array:
        return add_to_diagonal(outer_sum(self._factor), self.level)

    @cached_property
    def _spikes(self) -> tuple[Array, Array]:
        """F turned so that its columns are orthogonal, and the eigenvalue of Σ along each."""
        if self._excess is not None:
            return self._factor, self.level + self._excess
        excess, rotation = np.linalg.eigh(outer_sum(adjoint(self._factor)))
        return self._factor @ rotation, self.level + np.maximum(excess, 0)

    def _less(self, X: Array, shares: Array) -> Array:
        vectors = self._spikes[0]
        return X - vectors @ (shares[:, None] * (adjoint(vectors) @ X))

    def solve(self, X: Array) -> Array:
        return self._less(X, 1 / self._spikes[1]) / self.level

    def whiten(self, X: Array) -> Array:
        """By the Hermitian root."""
        values = self._spikes[1]
        return self._less(X, 1 / (values + np.sqrt(values * self.level))) / np.sqrt(self.level)

    def spatial_precision(self, temporal: Array) -> Array:
        vectors, values = self._spikes
        channels = self.p // len(temporal)
        inside = temporal.T @ (vectors.conj() / np.sqrt(values)).reshape(channels, len(temporal), len(values))
        whole = power(temporal).sum(axis=0)[:, None, None] * np.eye(channels)
        return (whole - grams(inside.transpose(1, 2, 0))) / self.level
