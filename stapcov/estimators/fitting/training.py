"""Training snapshots, with what estimators derive from them: each computed once, and only when asked for."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Self

import numpy as np

from stapcov.estimators.fitting.dead import Live, find_live
from stapcov.estimators.fitting.noise import count_spikes, median_noise, refined_noise
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, Spectrum, adjoint, outer_sum

# Windows that share one partial sum of S. More of them have fewer bins in common.
_SHARING = 8


class Training:
    """X is p × K, finite and complex128; its rows are `channels` blocks of pulses.

    Attributes:
        bins, test_bins: Where X comes from a cube, its range bins and those that the estimate will serve.
    """

    def __init__(
        self,
        X: Array,
        channels: int,
        covariance: Callable[[], Array] | None = None,
        gram: Callable[[], Array] | None = None,
    ) -> None:
        """`covariance` and `gram` are cheaper ways to S and XᴴX/K, where the caller has them."""
        self.X, self.channels = X, channels
        self.p, self.K = X.shape
        self.pulses = self.p // channels
        self.rows: Array = np.arange(self.p)  # Where its elements lie among those of the data with its dead parts.
        self.bins: Array | None = None
        self.test_bins: Array | None = None
        self._covariance = covariance or partial(outer_sum, X, 1 / self.K)
        self._gram = gram or (lambda: outer_sum(adjoint(X), 1 / X.shape[1]))

    def at(self, bins: Array, test_bins: Array | range) -> Self:
        self.bins, self.test_bins = bins, np.array(test_bins)
        return self

    @cached_property
    def S(self) -> Array:
        return self._covariance()

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._gram() if self.p > self.K else self.S)

    @property
    def eigenvalues(self) -> Array:
        """The min(p, K) largest eigenvalues of S, largest first. The others are zero."""
        return self._spectrum.values

    def eigenvectors(self, count: int) -> Array:
        """The leading eigenvectors of S, as columns. Their eigenvalues must be positive."""
        vectors = self._spectrum.vectors(count)
        if self.p > self.K:
            return self.X @ (vectors / np.sqrt(self.K * self.eigenvalues[:count]))
        return vectors

    def coordinates(self, Y: Array, count: int) -> Array:
        """The coordinates of Y along the leading eigenvectors, which need not be formed for it."""
        vectors = self._spectrum.vectors(count)
        if self.p > self.K:
            return adjoint(vectors / np.sqrt(self.K * self.eigenvalues[:count])) @ (adjoint(self.X) @ Y)
        return adjoint(vectors) @ Y

    def noise_power(self, method: str | float) -> float:
        if not isinstance(method, str):
            return method
        return {"median": median_noise, "refined": refined_noise}[method](self.eigenvalues, self.p, self.K)

    def rank(self, noise_power: float) -> int:
        return count_spikes(self.eigenvalues, self.p, self.K, noise_power)

    @cached_property
    def live(self) -> Live:
        size = np.abs(self.X.ravel("K").view(float)).max()
        if size == 0:
            raise StapcovError(
                "the training data is all zero. Check that the right dataset, channels and range bins are read."
            )
        if not 1e-60 < size < 1e60:
            raise StapcovError(
                f"samples of size {size:.1e} would overflow the arithmetic. Check the number type, or rescale."
            )
        return find_live(self.X.reshape(self.channels, self.pulses, self.K))

    @cached_property
    def live_rows(self) -> Array:
        return np.outer(self.live.channels, self.live.pulses).ravel()

    @cached_property
    def _reduced(self) -> "Training":
        channels, _, snapshots, _ = self.live
        reduced = Training(self.X[np.ix_(self.live_rows, snapshots)], int(channels.sum()))
        reduced.rows, reduced.test_bins = self.rows[self.live_rows], self.test_bins
        reduced.bins = None if self.bins is None else self.bins[snapshots]
        return reduced

    def without_dead(self) -> "Training":
        """The same data less its dead channels, pulses and snapshots."""
        return self if all(mask.all() for mask in self.live[:3]) else self._reduced


class _Overlap:
    """Products over the columns that several windows have in common."""

    def __init__(self, block: Array, windows: Array) -> None:
        self.block, self.windows, self.K = block, windows, windows.shape[1]
        self._cores: dict[int, tuple[Array, Array]] = {}
        self._grams: dict[int, tuple[Array, Array]] = {}

    def covariance(self, index: int) -> Array:
        first = index - index % _SHARING
        if first not in self._cores:
            group = self.windows[first : first + _SHARING]
            common = np.bincount(group.ravel(), minlength=self.block.shape[1]) == len(group)
            self._cores = {first: (common, outer_sum(self.block[:, common], 1 / self.K))}
        common, core = self._cores[first]
        window = self.windows[index]
        S = outer_sum(self.block[:, window[~common[window]]], 1 / self.K)
        S += core
        return S

    def gram(self, index: int) -> Array:
        first = index - index % _SHARING
        if first not in self._grams:
            used = np.unique(self.windows[first : first + _SHARING])
            self._grams = {first: (used, outer_sum(adjoint(self.block[:, used]), 1 / self.K))}
        used, gram = self._grams[first]
        window = np.searchsorted(used, self.windows[index])
        return gram[window][:, window]


def sliding_trainings(block: Array, windows: Array, channels: int) -> Iterator[Training]:
    """A Training for each row of `windows`, which lists columns of `block`.

    Overlapping windows share their products. Nothing is ever subtracted, so a strong return that has left
    the window leaves no rounding error behind.
    """
    overlap = _Overlap(block, windows)
    worthwhile = len(windows) > 1 and len(np.unique(windows[:_SHARING])) < 1.5 * windows.shape[1]
    for index, window in enumerate(windows):
        shared = (partial(overlap.covariance, index), partial(overlap.gram, index)) if worthwhile else ()
        yield Training(block[:, window], channels, *shared)
