"""A covariance whose inverse Cholesky factor is banded: a short filter along the pulses.

A Whitener works in step-major order: `steps` blocks (pulses, as a rule) of `width` elements (channels).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import blas, lapack, solve_triangular

from stapcov.estimators.structures.base import Covariance, grams
from stapcov.support.linalg import Array, adjoint, inverse_root, outer_sum, swap_axes

# From this many elements in its window, a filter is quicker by FFT.
_LONG = 80


def _windows(X: Array, width: int, size: int) -> Array:
    """(windows, size, columns): a view of the `size` rows of X that start at each step."""
    rows, columns = X.strides
    return as_strided(
        X, ((len(X) - size) // width + 1, size, X.shape[1]), (width * rows, rows, columns), writeable=False
    )


@dataclass(frozen=True)
class Whitener:
    """The lower triangular W of Σ⁻¹ = WᴴW.

    `head` whitens the first window. `rows` (later steps, width, window) whitens each later step from the window
    that ends there. A stationary filter has one entry for all of them.
    """

    head: Array
    rows: Array
    p: int

    @classmethod
    def of(cls, covariance: Array, width: int) -> "Whitener":
        """The whitener of any covariance, as one window."""
        return cls(inverse_root(covariance), np.zeros((1, width, len(covariance)), complex), len(covariance))

    @classmethod
    def blend(cls, terms: Iterable[tuple[float, "Whitener"]]) -> "Whitener":
        """A weighted sum, which is as wide as its widest term."""
        terms = list(terms)
        size, (_, first) = max(each.size for _, each in terms), terms[0]
        head, rows = np.zeros((size, size), complex), np.zeros((1, first.width, size), complex)
        for weight, each in terms:
            head += weight * each.matrix(size)
            later = each.rows if len(each.rows) == 1 else each.rows[(size - each.size) // each.width :]
            if size < each.p:
                rows = rows + weight * np.pad(later, [(0, 0), (0, 0), (size - each.size, 0)])
        return cls(head, rows, first.p)

    @property
    def width(self) -> int:
        return self.rows.shape[1]

    @property
    def size(self) -> int:
        """That of its window."""
        return len(self.head)

    @cached_property
    def _response(self) -> Array | None:
        """(frequencies, width, width) of a stationary filter that is long enough to be quicker by FFT."""
        if len(self.rows) > 1 or self.size < _LONG or self.p < 2 * self.size:
            return None
        by_lag = self.rows[0].reshape(self.width, -1, self.width).swapaxes(0, 1)[::-1]
        return scipy.fft.fft(by_lag, scipy.fft.next_fast_len(self.p // self.width), axis=0)

    @cached_property
    def _adjoint_response(self) -> Array | None:
        return None if self._response is None else np.ascontiguousarray(adjoint(self._response))

    @property
    def _trmm(self) -> Any:
        return blas.ctrmm if self.head.dtype == np.complex64 else blas.ztrmm

    def _convolved(self, response: Array, X: Array) -> Array:
        """Circularly, so the steps of the first window are not to be used."""
        steps = self.p // self.width
        spectrum = scipy.fft.fft(X.reshape(steps, self.width, X.shape[1]), len(response), axis=0)
        return scipy.fft.ifft(response @ spectrum, axis=0, overwrite_x=True)[:steps].reshape(X.shape)

    def __call__(self, X: Array) -> Array:
        X = np.ascontiguousarray(X)
        if self._response is not None:
            out = self._convolved(self._response, X)
        else:
            out, later = np.empty(X.shape, self.head.dtype), _windows(X, self.width, self.size)[1:]
            np.matmul(self.rows, later, out=out[self.size :].reshape(len(later), self.width, X.shape[1]))
        out[: self.size] = self._trmm(1, self.head.T, X[: self.size].T, side=1).T
        return out

    def adjoint(self, Y: Array) -> Array:
        """WᴴY."""
        width, size, columns = self.width, self.size, Y.shape[1]
        taps = adjoint(self.rows.reshape(len(self.rows), width, -1, width).swapaxes(1, 2))
        if self._adjoint_response is not None:
            out = self._convolved(self._adjoint_response, np.concatenate([np.zeros_like(Y[:size]), Y[size:]]))
        elif size < self.p and len(taps) == 1:  # The same filter, backwards.
            padded = np.zeros((self.p + size - width, columns), Y.dtype)
            padded[size : self.p] = Y[size:]
            out = (taps[0, ::-1].swapaxes(0, 1).reshape(width, size) @ _windows(padded, width, size)).reshape(Y.shape)
        else:
            out, later = np.zeros(Y.shape, self.head.dtype), Y[size:].reshape(-1, width, columns)
            for lag in range(size // width if size < self.p else 0):
                out[(lag + 1) * width :][: self.p - size] += (taps[:, lag] @ later).reshape(-1, columns)
        out[:size] += self._trmm(1, self.head.T, Y[:size].T, side=1, trans_a=2).T
        return out

    def colour(self, E: Array) -> Array:
        """W⁻¹E, step by step."""
        width, size, X = self.width, self.size, np.empty(E.shape, complex)
        X[:size] = solve_triangular(self.head, E[:size], lower=True, check_finite=False)
        undo = np.linalg.inv(self.rows[..., -width:]) if size < self.p else self.rows
        for index, end in enumerate(range(size + width, self.p + 1, width)):
            which = index % len(undo)
            step = slice(end - width, end)
            from_earlier_steps = self.rows[which, :, :-width] @ X[end - size : end - width]
            X[step] = undo[which] @ (E[step] - from_earlier_steps)
        return X

    @property
    def diagonal(self) -> Array:
        later = np.einsum("nii->ni", self.rows[:, :, -self.width :]).real
        return np.concatenate(
            [
                self.head.diagonal().real,
                np.broadcast_to(later, ((self.p - self.size) // self.width, self.width)).ravel(),
            ]
        )

    def matrix(self, leading: int | None = None) -> Array:
        """W, or its leading rows and columns: at least a window's."""
        width, size, leading = self.width, self.size, leading or self.p
        W = np.zeros((leading, leading), complex)
        W[:size, :size] = self.head
        for index, end in enumerate(range(size + width, leading + 1, width)):
            W[end - width : end, end - size : end] = self.rows[index % len(self.rows)]
        return W

    def scaled(self, factor: float) -> "Whitener":
        return Whitener(self.head * factor, self.rows * factor, self.p)


def is_tone(temporal: Array) -> bool:
    """Whether each column has unit entries that turn by even steps."""
    first, second = temporal[:1], temporal[1:2]
    unlike_the_first_turn = temporal[2:] * first - temporal[1:-1] * second
    off_the_unit_circle = np.abs(temporal[:2]) - 1
    errors = np.abs(unlike_the_first_turn).max(initial=0), np.abs(off_the_unit_circle).max(initial=0)
    return bool(max(errors) < 1e-11)


def covariance_of(W: Array) -> Array:
    """(WᴴW)⁻¹ for a lower triangular W."""
    return outer_sum(lapack.ztrtri(W, lower=True)[0])


class Banded(Covariance):
    """The covariance of a whitener whose steps are the pulses."""

    def __init__(self, whitener: Whitener) -> None:
        self._whitener, self.p = whitener, whitener.p
        self._channels, self._pulses = whitener.width, whitener.p // whitener.width

    @property
    def span(self) -> int:
        """The pulses in the filter's window. Σ⁻¹ is zero between pulses that lie this far apart, or further."""
        return len(self._whitener.head) // self._channels

    def matrix(self) -> Array:
        return swap_axes(covariance_of(self._whitener.matrix()), self._pulses, square=True)

    def whiten(self, X: Array) -> Array:
        return swap_axes(self._whitener(swap_axes(X, self._channels)), self._pulses)

    def solve(self, X: Array) -> Array:
        return swap_axes(self._whitener.adjoint(self._whitener(swap_axes(X, self._channels))), self._pulses)

    def spatial_precision(self, temporal: Array) -> Array:
        head, rows, q = self._whitener.head, self._whitener.rows, self._channels
        span, count = len(head) // q, temporal.shape[1]
        by_lag = head.reshape(-1, span, q).swapaxes(0, 1).reshape(span, -1)
        forms = grams((temporal[:span].T @ by_lag).reshape(count, -1, q))
        if span == self._pulses:
            return forms
        windows = _windows(np.ascontiguousarray(temporal), 1, span)[1:]
        taps = rows.reshape(len(rows), q, span, q).swapaxes(1, 2).reshape(len(rows), span, q * q)
        if len(rows) > 1:
            return forms + grams((windows.swapaxes(1, 2) @ taps).swapaxes(0, 1).reshape(count, -1, q))
        # With evenly spaced pulses every window gives the filter's one response, but for a phase.
        if is_tone(temporal):
            return forms + len(windows) * grams((windows[0].T @ taps[0]).reshape(count, q, q))
        pairs = grams(rows[0]).reshape(span, q, span, q).swapaxes(1, 2).reshape(span * span, q * q)
        return forms + (grams(windows.transpose(2, 0, 1)).reshape(count, -1) @ pairs).reshape(count, q, q)
