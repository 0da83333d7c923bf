"""An estimate of the live channels and pulses, with noise alone in the dead ones."""

from collections.abc import Callable

import numpy as np

from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.support.linalg import Array, power


class Embedded(Structure):
    """`channels` and `pulses` are masks of what `inner` covers."""

    def __init__(self, inner: Structure, channels: Array, pulses: Array, noise_power: float) -> None:
        self._inner, self._channels, self._pulses, self._noise = inner, channels, pulses, noise_power
        self._rows = np.outer(channels, pulses).ravel()
        self.p = len(self._rows)
        self._beams: tuple[Beams, Beams] | None = None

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

    def _live(self, beams: Beams) -> Beams:
        if self._beams is None or self._beams[0] is not beams:  # The same object lets `inner` keep its work.
            self._beams = beams, Beams(beams.spatial[self._channels], beams.temporal[self._pulses])
        return self._beams[1]

    def weights(self, beams: Beams) -> Array:
        return self._apply(beams.vectors, lambda _: self._inner.weights(self._live(beams)), 1 / self._noise)

    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        live = self._inner.paired_weights(spatial[self._channels], temporal[self._pulses])
        return self._apply(paired(spatial, temporal), lambda _: live, 1 / self._noise)

    def outputs(self, beams: Beams, X: Array) -> Array:
        dead = beams.products(X * ~self._rows[:, None]) / self._noise
        return dead + self._inner.outputs(self._live(beams), X[self._rows])

    def gains(self, beams: Beams) -> Array:
        dead = power(beams.temporal).T @ ~self._rows.reshape(len(self._channels), -1).T @ power(beams.spatial)
        return dead / self._noise + self._inner.gains(self._live(beams))
