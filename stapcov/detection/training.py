"""Which range bins train the estimate for a block under test, and the estimates of a stretch's blocks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.estimate import Estimate, amended
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.beams import Beams
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, columns_of
from stapcov.support.ranges import split_rows

# The estimates of a stretch are kept for the search if they fit in this much, and are else fitted again.
_KEPT_BYTES = 256 << 20
_IMPLAUSIBLE = 10.0  # A loss in the best beam. Tapers and few snapshots together cost less.


def available_bins(range_bins: int, first: int, last: int, guard: int) -> int:
    """How many bins lie outside those under test, first…last, and their guards."""
    return max(0, first - guard) + max(0, range_bins - 1 - last - guard)


def training_bins(range_bins: int, first: int, last: int, guard: int, K: int) -> Array:
    """K // 2 bins below first…last and its guards, and the rest above; an edge shifts the shortfall."""
    below_end, above_start = max(0, first - guard), min(range_bins, last + guard + 1)
    below = min(below_end, max(K // 2, K - (range_bins - above_start)))
    return np.r_[below_end - below : below_end, above_start : above_start + K - below]


def nearest(bins: Array, censored: Array, centre: float, wanted: int, least: int) -> Array:
    """The `wanted` of `bins` nearest to `centre` that hold no mover, rising.

    `censored` has the strength of each one's mover, or 0. The weakest of those make up the number to `least`.
    """
    order = np.lexsort((-bins, np.abs(bins - centre), censored))
    return np.sort(bins[order[: min(wanted, max(least, int(np.sum(censored == 0))))]])


def _with_plausible_noise(estimate: Estimate, plane: Plane) -> Estimate:
    """A noise power that is far too low, as eigenvalues give for oversampled bins, would put every beam in the notch.

    Then the level that the quietest beam leaves takes its place.
    """
    beams = Beams(*(each[:, :: 1 + each.shape[1] // 8] for each in (plane.beams.spatial, plane.beams.temporal)))
    quietest = np.min(beams.energies / estimate.structure.gains(beams))
    return (
        amended(estimate, noise_power=float(quietest)) if quietest > _IMPLAUSIBLE * estimate.noise_power else estimate
    )


@dataclass(frozen=True)
class Block:
    """Columns of a stretch that share an estimate.

    Attributes:
        training: The columns that train it.
        starved: Whether censoring has left it under half of the training bins that it would have had.
    """

    columns: range
    training: Array
    starved: bool
    estimate: Callable[[], Estimate]


@dataclass(frozen=True)
class Trainer:
    """An estimate for each `block` of bins, from the K nearest beyond its guards that hold no mover."""

    estimator: Estimator
    K: int
    guard: int
    block: int

    def _training(self, stretch: Stretch, censored: Array, columns: range, least: int) -> Array:
        outside = stretch.present.copy()
        outside[max(0, columns.start - self.guard) : columns.stop + self.guard] = False
        bins = np.flatnonzero(outside)
        return nearest(bins, censored[bins], (columns[0] + columns[-1]) / 2, self.K, least)

    def __call__(self, stretch: Stretch, censored: Array) -> list[Block]:
        """Blocks that are blank, or that have nothing to train on, are left out."""
        if not stretch.present.any():
            return []
        channels, first, p = stretch.plane.shape[0], stretch.first_bin, len(stretch.X)
        present, middle = np.flatnonzero(stretch.present), (stretch.tested[0] + stretch.tested[-1]) / 2

        def data(columns: range, training: Array) -> Training:
            given = Training(columns_of(stretch.X, training), channels).at(first + training, np.add(first, columns))
            given.rows = stretch.plane.rows
            return given

        sample = nearest(present, censored[present], middle, self.K, self.K // 2)
        estimator, dense = self.estimator.settled(data(stretch.tested, sample)), self.estimator.is_dense(p, self.K)

        @lru_cache(max(1, _KEPT_BYTES // (48 * p * (p if dense else self.K))))
        def fit(columns: range, least: int) -> Estimate:
            try:
                estimate = estimator.fit(data(columns, self._training(stretch, censored, columns, least)))
                return _with_plausible_noise(estimate, stretch.plane)
            except StapcovError as error:
                error.args = (f"at range bin {first + columns[0]}, {error}",)
                raise

        blocks = []
        for columns in split_rows(stretch.tested, self.block):
            # A method that has no structure to lean on needs all K, clean or not.
            least = self.K if dense and p <= self.K else self.K // 4 + 2
            training = self._training(stretch, censored, columns, least)
            if len(training) >= min(2, self.K) and stretch.present[columns].any():
                possible = len(self._training(stretch, censored, columns, self.K))
                starved = 2 * np.sum(censored[training] == 0) < possible
                blocks.append(Block(columns, training, bool(starved), partial(fit, columns, least)))
        return blocks
