"""A banded covariance with one filter for all pulses, in the forms that make a search quick."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from stapcov.estimators.structures.banded import Banded, is_tone
from stapcov.estimators.structures.base import Probe, grams
from stapcov.support.linalg import Array, adjoint, swap_axes

# Up to this size, one product with the whole inverse is quicker than two passes of the filter.
_DENSE = 320


class Stationary(Banded):
    @cached_property
    def _parts(self) -> tuple[Array, Array]:
        """The lower triangles that the first window, and each later one, add to Σ⁻¹."""
        return lapack.zlauum(self._whitener.head.T)[0].T, grams(self._whitener.rows[0])

    @cached_property
    def _by_lag(self) -> Array:
        """(lags, channels²): the sums along the block diagonals of Σ⁻¹, with the main one halved."""
        q, (first, later) = self._channels, self._parts
        span = len(first) // q
        total = (first + (self._pulses - span) * later).reshape(span, q, span, q)
        sums = np.array([total.trace(-lag, 0, 2) for lag in range(span)])
        sums[0] = np.tril(sums[0]) - np.diag(sums[0].diagonal() / 2)
        return sums.reshape(span, -1)

    @cached_property
    def _inverse(self) -> Array:
        (first, later), q, size = self._parts, self._channels, self._whitener.size
        lower = np.zeros((self.p, self.p), complex)
        lower[:size, :size] = first
        for start in range(q, self.p - size + 1, q):
            lower[start : start + size, start : start + size] += later
        return swap_axes(np.tril(lower) + adjoint(np.tril(lower, -1)), self._pulses, square=True)

    def solve(self, X: Array) -> Array:
        return self._inverse @ X if self.p <= _DENSE else super().solve(X)

    def spatial_precision(self, temporal: Array) -> Array:
        if not is_tone(temporal):
            return super().spatial_precision(temporal)
        turns = adjoint(temporal[: len(self._by_lag)]) * temporal[0, :, None]
        half = (turns @ self._by_lag).reshape(-1, self._channels, self._channels)
        return half + adjoint(half)

    def probe(self, X: Array) -> Probe:
        solved = self.solve(X).T.reshape(-1, self._channels, self._pulses)

        def at(spatial: Array, temporal: Array) -> tuple[Array, Array]:
            by_column = temporal.T.conj().reshape(len(solved), -1, self._pulses)
            outputs = np.vecdot(spatial.T, (by_column @ solved.swapaxes(1, 2)).reshape(-1, self._channels))
            gains = np.vecdot(spatial.T, (self.spatial_precision(temporal) @ spatial.T[..., None])[..., 0]).real
            return outputs, np.maximum(gains, 1e-16 * self._by_lag[0].real.max())

        return at
