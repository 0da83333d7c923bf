"""Multichannel linear prediction, fitted to the snapshots' lag products and never to all of S.

Everything here is in step-major order: `steps` blocks (pulses, as a rule) of `width` elements (channels).
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from stapcov.estimators.fitting.noise import refined_noise
from stapcov.estimators.structures.banded import Whitener
from stapcov.support.linalg import Array, add_to_diagonal, adjoint

# Loading, relative to the mean power, that keeps rank-deficient windows positive definite.
_RIDGE = 1e-11


@lru_cache(maxsize=64)
def _blocks(order: int) -> tuple[Array, Array]:
    """The row and column of each block in a window's lower triangle, lag by lag."""
    columns = [np.arange(order + 1 - lag) for lag in range(order + 1)]
    return np.concatenate([each + lag for lag, each in enumerate(columns)]), np.concatenate(columns)


def loaded_root(window: Array, load: float, power: float) -> Array:
    """L⁻¹, in the place of the window's lower triangle. To LAPACK that is the upper one of the transpose.

    `load` is added to the diagonal, and the sum scaled back to the mean `power`.
    """
    window *= 1 / (1 + load / power)
    add_to_diagonal(window, (load + _RIDGE * power) / (1 + load / power))
    factor, failed = lapack.zpotrf(window.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the window is not positive definite")
    return lapack.ztrtri(factor, overwrite_c=True)[0].T


class Lags:
    """The products x[n + lag] x[n]ᴴ, summed over each of several sets of snapshots, lag by lag on demand."""

    def __init__(self, parts: Sequence[Array], width: int) -> None:
        self.width, self.steps = width, len(parts[0]) // width
        self.sizes = np.array([part.shape[1] for part in parts])
        self._parts = [np.ascontiguousarray(part).reshape(self.steps, width, -1) for part in parts]
        self._adjoints = [adjoint(part) for part in self._parts]
        self._running: list[Array] = []
        self._sums: dict[int, Array] = {}

    def running(self, lag: int) -> Array:
        """(steps − lag + 1, parts, width, width): their running sums over n, from zero."""
        while (next_lag := len(self._running)) <= lag:
            count = self.steps - next_lag
            sums = np.empty((count + 1, len(self._parts), self.width, self.width), complex)
            sums[0] = 0
            for index, (part, earlier) in enumerate(zip(self._parts, self._adjoints, strict=True)):
                np.matmul(part[next_lag:], earlier[:count], out=sums[1:, index])
            if self.width < 8:
                np.cumsum(sums, axis=0, out=sums)
            else:  # NumPy's own runs down one column at a time, which is slow for wide rows.
                for before, row in pairwise(sums):
                    row += before
            self._running.append(sums)
        return self._running[lag]

    def window_sums(self, order: int) -> Array:
        """(blocks, parts, width²): the sum of all windows of order + 1 steps, in the order of `_blocks`."""
        if order not in self._sums:
            by_lag = []
            for lag in range(order + 1):
                running = self.running(lag)
                by_lag.append(running[self.steps - order :] - running[: order + 1 - lag])
            sums = np.concatenate(by_lag)
            self._sums[order] = sums.reshape(len(sums), len(self._parts), -1)
        return self._sums[order]


class LagProducts:
    """Those of the sets of snapshots that `included` marks, K in all, and the filters that they give."""

    def __init__(self, lags: Lags, included: Array | None = None) -> None:
        self._lags, self.width, self.steps = lags, lags.width, lags.steps
        self._included = np.ones(len(lags.sizes)) if included is None else included.astype(float)
        self.K = int(lags.sizes @ self._included)
        self._own: tuple[int, Array] | None = None

    @cached_property
    def power(self) -> float:
        return float(self.pooled(0).diagonal().real.mean())

    def pooled(self, order: int, mirrored: bool = False) -> Array:
        """The mean of all windows of order + 1 steps; if `mirrored`, forward and backward.

        Only its lower triangle is filled in, which is all that LAPACK reads.
        """
        span, width, (rows, columns) = order + 1, self.width, _blocks(order)
        weights = self._included / (self.K * (self.steps - order) * (1 + mirrored))
        blocks = (weights @ self._lags.window_sums(order).view(float)).view(complex).reshape(-1, width, width)
        mean = np.zeros((span, width, span, width), complex)
        mean[rows, :, columns] = blocks
        if mirrored:
            mean[order - columns, :, order - rows] += blocks[:, ::-1, ::-1].swapaxes(1, 2)
        return mean.reshape(span * width, -1)

    def _own_windows(self, order: int) -> Array:
        """(windows, size, size): the lower triangle of each step's own."""
        if self._own is None or self._own[0] != order:
            count, span, width = self.steps - order, order + 1, self.width
            windows = np.zeros((count, span, width, span, width), complex)
            for lag in range(span):
                products = np.diff(np.tensordot(self._included / self.K, self._lags.running(lag), (0, 1)), axis=0)
                for column in range(span - lag):
                    windows[:, column + lag, :, column] = products[column : column + count]
            self._own = order, windows.reshape(count, span * width, -1)
        return self._own[1]

    @property
    def short_order(self) -> int:
        """An order whose windows are long enough to hold noise, and still plentiful."""
        return min(self.steps // 2, max(1, 32 // self.width))

    @cached_property
    def short_spectrum(self) -> Array:
        """The eigenvalues of such windows that can be nonzero, largest first."""
        return np.linalg.eigvalsh(self.pooled(self.short_order))[::-1][: self.K * (self.steps - self.short_order)]

    @cached_property
    def noise_power(self) -> float:
        """The refined Marchenko-Pastur estimate, from short windows, which far outnumber the snapshots."""
        size, windows = (self.short_order + 1) * self.width, self.K * (self.steps - self.short_order)
        return refined_noise(self.short_spectrum, size, windows)

    def _planar_window(self, order: int, span: int, mirrored: bool) -> Array:
        """The mean of all windows of order + 1 steps and `span` neighbouring elements of each."""
        wide, starts = (
            self.pooled(order, mirrored).reshape(order + 1, self.width, order + 1, -1),
            range(self.width - span + 1),
        )
        window = sum((wide[:, at : at + span, :, at : at + span] for at in starts), np.zeros(())) / len(starts)
        return window.reshape((order + 1) * span, -1)

    @cached_property
    def least_noise_power(self) -> float:
        """`noise_power`, or that from narrower and longer windows if it is less, as it is for very few snapshots."""
        order, span = min(self.steps // 2, 7), min(self.width, max(4, self.width // 2), 10)
        windows = self.K * (self.steps - order) * (self.width - span + 1)
        values = np.linalg.eigvalsh(self._planar_window(order, span, False))[::-1]
        return min(self.noise_power, refined_noise(values[:windows], len(values), windows))

    def fit_planar(self, order: int, span: int, mirrored: bool = False, load: float = 0) -> Whitener:
        """Regress each element on those before it in a window of order + 1 steps and `span` of their elements.

        The window ends at the element's step, and is centred on its place as far as the edges allow. All such
        windows are averaged, which holds for a uniform array, and so one small factor gives every row.
        """
        width, steps = self.width, order + 1
        root = loaded_root(self._planar_window(order, span, mirrored), load, self.power).reshape(
            steps, span, steps, span
        )
        head = np.zeros((steps, width, steps, width), complex)
        for place in range(width):
            at = min(max(place - span // 2, 0), width - span)
            head[:, place, :, at : at + span] = root[:, place - at]
        matrix = head.reshape(steps * width, -1)
        return Whitener(matrix, matrix[None, -width:], width * self.steps)

    def fit(self, order: int, pooling: float = 1, mirrored: bool = False, load: float = 0) -> Whitener:
        """Regress each step on the `order` before it.

        `pooling` is the weight of the mean window against each step's own: 1 is the stationary fit, and 0
        the time-varying one. `load` is added to the diagonal, and the sum scaled back to the data's total
        power, so that heavy loading shrinks toward white noise of that power.
        """
        width, size, p = self.width, (order + 1) * self.width, self.width * self.steps
        if pooling == 1 or size == p:
            head = loaded_root(self.pooled(order, mirrored), load, self.power)
            return Whitener(head, head[None, -width:], p)
        windows = self._own_windows(order) * (1 - pooling)
        if pooling:
            windows += pooling * self.pooled(order, mirrored)
        roots = np.linalg.cholesky(add_to_diagonal(windows, load + _RIDGE * self.power))
        # Only the last block row of each later L⁻¹ is needed.
        last = np.linalg.solve(adjoint(roots[1:]), np.eye(size, width, width - size)[None])
        head = np.tril(np.linalg.inv(roots[0]))
        rows = np.ascontiguousarray(adjoint(last))
        return Whitener(head, rows, p).scaled(np.sqrt(1 + load / self.power))
