"""A banded covariance with one filter for all pulses, in the forms that make a search quick."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from stapcov.estimators.structures.banded import Banded, Whitener, is_tone
from stapcov.estimators.structures.base import Probe, above_rounding, grams
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.support.linalg import Array, adjoint, swap_axes

# Up to this size, one product with the whole inverse is quicker than two passes of the filter.
_DENSE = 320
# Up to 70 dB over the noise, the rounding of single precision stays 50 dB under it.
_SINGLE_SPAN = 3e3
_FEW_COLUMNS = 48  # For more, the filter in single precision is quicker than the inverse at any size.
_IN_CACHE = 1 << 16  # The samples that are filtered at once.


class Stationary(Banded):
    def _first(self) -> Array:
        """The lower triangle that the first window adds to Σ⁻¹."""
        return lapack.zlauum(self._whitener.head.T)[0].T

    @cached_property
    def _by_lag(self) -> Array:
        """(lags, channels²): the sums along the block diagonals of Σ⁻¹, with the main one halved."""
        channels, size, span = self._channels, self._whitener.size, self.span
        first = self._first().reshape(span, channels, span, channels)
        taps = self._whitener.rows[0].reshape(channels, span, channels).swapaxes(0, 1).reshape(size, channels)
        later_windows = self._pulses - span
        weighted = later_windows * adjoint(taps)
        sums = np.empty((span, channels, channels), complex)
        for lag in range(span):
            offset = lag * channels
            sums[lag] = first.trace(-lag, 0, 2) + weighted[:, offset:] @ taps[: size - offset]
        sums[0] = np.tril(sums[0]) - np.diag(sums[0].diagonal() / 2)
        return sums.reshape(span, -1)

    @cached_property
    def _inverse(self) -> Array:
        """Σ⁻¹, with concatenated channels. Every window after the first adds the same block."""
        size = self._whitener.size
        first = self._first()
        later = grams(self._whitener.rows[0])
        inverse = np.zeros((self.p, self.p), complex)
        inverse[:size, :size] = np.tril(first) + adjoint(np.tril(first, -1))
        for start in range(self._channels, self.p - size + 1, self._channels):
            inverse[start : start + size, start : start + size] += later
        return swap_axes(inverse, self._pulses, square=True)

    def solve(self, X: Array) -> Array:
        return self._inverse @ X if self.p <= _DENSE else super().solve(X)

    @cached_property
    def _single(self) -> tuple[Whitener, float]:
        """The whitener in single precision, times the amplitude that it is best at whitening; and that amplitude."""
        whitener = self._whitener
        amplitude = 1 / float(whitener.head.diagonal().real.max())
        head, rows = (np.multiply(each, amplitude, dtype=np.complex64) for each in (whitener.head, whitener.rows))
        return Whitener(head, rows, self.p), amplitude

    def _single_amf(self, beams: Beams, X: Array, gains: Array) -> Array:
        """Return the AMF by two passes of the filter in single precision, unless the samples are too large for that."""
        whitener, amplitude = self._single
        by_pulse = X.reshape(self._channels, self._pulses, -1).swapaxes(0, 1)
        Z = np.empty(by_pulse.shape, np.complex64)
        with np.errstate(over="ignore"):
            np.multiply(by_pulse, 1 / amplitude, out=Z)
        if not np.abs(Z[0]).max() < _SINGLE_SPAN:
            return super().amf(beams, X, gains)
        solved = whitener.adjoint(whitener(Z.reshape(X.shape)))
        powers = beams.powers(solved.reshape(Z.shape))
        powers *= (amplitude**-2 / gains).astype(np.float32)[..., None]
        return powers

    def amf(self, beams: Beams, X: Array, gains: Array) -> Array:
        columns = X.shape[1]
        if columns <= _FEW_COLUMNS:
            return super().amf(beams, X, gains) if self.p <= _DENSE else self._single_amf(beams, X, gains)
        powers = np.empty((*beams.shape, columns), np.float32)
        at_once = max(_FEW_COLUMNS, _IN_CACHE // self.p)
        for start in range(0, columns, at_once):
            part = slice(start, start + at_once)
            powers[..., part] = self._single_amf(beams, X[:, part], gains)
        return powers

    def _turns(self, temporal: Array) -> Array:
        return adjoint(temporal[: len(self._by_lag)]) * temporal[0, :, None]

    def gains(self, beams: Beams) -> Array:
        if not is_tone(beams.temporal):
            return super().gains(beams)
        forms = 2 * (self._turns(beams.temporal) @ (self._by_lag @ paired(beams.spatial.conj(), beams.spatial))).real
        return above_rounding(forms)

    def spatial_precision(self, temporal: Array) -> Array:
        if not is_tone(temporal):
            return super().spatial_precision(temporal)
        half = (self._turns(temporal) @ self._by_lag).reshape(-1, self._channels, self._channels)
        return half + adjoint(half)

    def probe(self, X: Array) -> Probe:
        solved = self.solve(X).T.reshape(-1, self._channels, self._pulses)

        def at(spatial: Array, temporal: Array) -> tuple[Array, Array]:
            by_column = temporal.T.conj().reshape(len(solved), -1, self._pulses)
            outputs = np.vecdot(spatial.T, (by_column @ solved.swapaxes(1, 2)).reshape(-1, self._channels))
            gains = np.vecdot(spatial.T, (self.spatial_precision(temporal) @ spatial.T[..., None])[..., 0]).real
            return outputs, np.maximum(gains, 1e-16 * self._by_lag[0].real.max())

        return at
