"""An estimate of the live channels and pulses, with noise alone in the dead ones."""

from collections.abc import Callable

import numpy as np

from stapcov.estimators.structures.base import Structure
from stapcov.support.linalg import Array, power


class Embedded(Structure):
    """`channels` and `pulses` are masks of what `inner` covers."""

    def __init__(self, inner: Structure, channels: Array, pulses: Array, noise_power: float) -> None:
        self._inner, self._channels, self._pulses, self._noise = inner, channels, pulses, noise_power
        self._rows = np.outer(channels, pulses).ravel()
        self.p = len(self._rows)

    def matrix(self) -> Array:
        covariance = np.eye(self.p, dtype=complex) * self._noise
        covariance[np.ix_(self._rows, self._rows)] = self._inner.matrix()
        return covariance

    def _apply(self, X: Array, live: Callable[[Array], Array], dead: float) -> Array:
        out = X * dead
        out[self._rows] = live(X[self._rows])
        return out

    def solve(self, X: Array) -> Array:
        return self._apply(X, self._inner.solve, 1 / self._noise)

    def whiten(self, X: Array) -> Array:
        return self._apply(X, self._inner.whiten, self._noise**-0.5)

    def spatial_precision(self, temporal: Array) -> Array:
        dead = power(temporal).T @ ~self._rows.reshape(len(self._channels), -1).T / self._noise
        forms = dead[..., None] * np.eye(len(self._channels), dtype=complex)
        forms[:, *np.ix_(self._channels, self._channels)] += self._inner.spatial_precision(temporal[self._pulses])
        return forms
