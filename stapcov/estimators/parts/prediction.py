"""Multichannel linear prediction: a banded inverse Cholesky factor, fitted to windows of S.

Everything here is in step-major order: `steps` blocks (pulses, as a rule) of `width` elements (channels).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from stapcov.estimators.parts.noise import refined_noise
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, inverse_root, outer_sum

# Loading, relative to the mean power, that keeps rank-deficient windows positive definite.
_RIDGE = 1e-11


def _windows(A: Array, width: int, size: int, square: bool) -> Array:
    """A view of the `size` rows (and columns, if `square`) of A that start at each step."""
    rows, columns = A.strides
    count = (len(A) - size) // width + 1
    shape = (count, size, size if square else A.shape[1])
    return as_strided(A, shape, (width * (rows + columns * square), rows, columns), writeable=False)


@dataclass(frozen=True)
class Whitener:
    """The factor W of Σ̂⁻¹ = WᴴW.

    `head` whitens the first window. `rows` (1 or later steps, width, window) whitens each later step
    from the window that ends there.
    """

    head: Array
    rows: Array
    p: int

    @classmethod
    def of(cls, covariance: Array) -> "Whitener":
        """The whitener of any covariance, as one window."""
        return cls(inverse_root(covariance), np.zeros((0, 1, len(covariance)), complex), len(covariance))

    def __call__(self, X: Array) -> Array:
        width, size = self.rows.shape[1:]
        later = self.rows @ _windows(X, width, size, square=False)[1:]
        return np.concatenate([self.head @ X[:size], later.reshape(-1, X.shape[1])])

    @property
    def diagonal(self) -> Array:
        width, size = self.rows.shape[1:]
        later = np.resize(np.einsum("nii->ni", self.rows[:, :, -width:]), self.p - size)
        return np.concatenate([self.head.diagonal(), later]).real

    def matrix(self) -> Array:
        width, size = self.rows.shape[1:]
        W = np.zeros((self.p, self.p), complex)
        W[:size, :size] = self.head
        for index, end in enumerate(range(size + width, self.p + 1, width)):
            W[end - width : end, end - size : end] = self.rows[index % len(self.rows)]
        return W


def covariance_of(W: Array) -> Array:
    """(WᴴW)⁻¹ for a lower triangular W."""
    return outer_sum(lapack.ztrtri(W, lower=True)[0])


class LagProducts:
    """A sample covariance of K snapshots, with running sums from which all orders take their windows."""

    def __init__(self, S: Array, width: int, K: int) -> None:
        self.S, self.width, self.K, self.steps = S, width, K, len(S) // width
        self._power = S.diagonal().real.mean()

    @cached_property
    def _running(self) -> Array:
        """Sums of S down its block diagonals, behind a border of zeros."""
        width = self.width
        running = np.zeros((len(self.S) + width,) * 2, complex)
        for row in range(0, len(self.S), width):
            above = running[row : row + width, :-width]
            np.add(self.S[row : row + width], above, out=running[row + width : row + 2 * width, width:])
        return running

    def pooled(self, order: int, mirrored: bool = False) -> Array:
        """The mean of all windows of order + 1 steps; if `mirrored`, forward and backward."""
        size = (order + 1) * self.width
        mean = (self._running[-size:, -size:] - self._running[:size, :size]) / (self.steps - order)
        return (mean + mean[::-1, ::-1].conj()) / 2 if mirrored else mean

    @property
    def short_order(self) -> int:
        """An order whose windows are long enough to hold noise, and still plentiful."""
        return min(self.steps // 2, max(1, 32 // self.width))

    @cached_property
    def noise_power(self) -> float:
        """The refined Marchenko-Pastur estimate, from short windows, which far outnumber the snapshots."""
        eigenvalues = np.linalg.eigvalsh(self.pooled(self.short_order))[::-1]
        windows = self.K * (self.steps - self.short_order)
        return refined_noise(eigenvalues[:windows], len(eigenvalues), windows)

    def fit(self, order: int, pooling: float = 1, mirrored: bool = False, load: float = 0) -> Whitener:
        """Regress each step on the `order` before it.

        `pooling` is the weight of the mean window against each step's own: 1 is the stationary fit, and 0
        the time-varying one. `load` is added to the diagonal, and the sum scaled back to the data's total
        power, so that heavy loading shrinks toward white noise of that power.
        """
        width, size = self.width, (order + 1) * self.width
        gain = np.sqrt(1 + load / self._power)
        load += _RIDGE * self._power
        if pooling == 1:
            head = inverse_root(add_to_diagonal(self.pooled(order, mirrored), load)) * gain
            return Whitener(head, head[None, -width:], len(self.S))
        windows = _windows(self.S, width, size, square=True) * (1 - pooling)
        if pooling:
            windows += pooling * self.pooled(order, mirrored)
        add_to_diagonal(windows, load)
        # Only the last block row of each later L⁻¹ is needed.
        last = np.linalg.solve(adjoint(np.linalg.cholesky(windows[1:])), np.eye(size, width, width - size)[None])
        return Whitener(inverse_root(windows[0]) * gain, adjoint(last) * gain, len(self.S))
