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
_BYTES_AN_ENTRY = 48  # An estimate holds up to three complex matrices.
_IMPLAUSIBLE_LOSS = 10.0  # In the best beam. Tapers and few snapshots together cost less.
_FEW_BEAMS = 8  # About so many on each axis include one that is clear of the clutter.


def available_bins(range_bins: int, first: int, last: int, guard: int) -> int:
    """Count the bins that lie outside those under test, first…last, and their guards."""
    return max(0, first - guard) + max(0, range_bins - 1 - last - guard)


def training_bins(range_bins: int, first: int, last: int, guard: int, K: int) -> Array:
    """Return K // 2 bins below first…last and its guards, and the rest above. At an edge the other side gives more."""
    end_below = max(0, first - guard)
    start_above = min(range_bins, last + guard + 1)
    available_above = range_bins - start_above
    below = min(end_below, max(K // 2, K - available_above))
    above = K - below
    return np.r_[end_below - below : end_below, start_above : start_above + above]


def nearest(bins: Array, censored: Array, centre: float, wanted: int, least: int) -> Array:
    """Return the `wanted` number of `bins` that lie nearest to `centre` and hold no mover, in rising order.

    `censored` has the strength of each bin's mover, or 0. If fewer than `least` bins hold none, those with the weakest
    movers make up that number.
    """
    best_first = np.lexsort((-bins, np.abs(bins - centre), censored))
    clean = np.count_nonzero(censored == 0)
    count = min(wanted, max(least, clean))
    return np.sort(bins[best_first[:count]])


def fewest_clean(K: int) -> int:
    """Return how few clean bins, in place of K, still train a structured model better than bins with movers would."""
    return K // 4 + 2


def _few(vectors: Array) -> Array:
    return vectors[:, :: 1 + vectors.shape[1] // _FEW_BEAMS]


def _with_plausible_noise(estimate: Estimate, plane: Plane) -> Estimate:
    """Replace a noise power that is far too low by the level that the quietest beam leaves.

    Eigenvalues give such a noise power for oversampled bins, and it would put every beam in the notch.
    """
    beams = Beams(_few(plane.beams.spatial), _few(plane.beams.temporal))
    quietest = np.min(beams.energies / estimate.structure.gains(beams))
    if quietest > _IMPLAUSIBLE_LOSS * estimate.noise_power:
        return amended(estimate, noise_power=float(quietest))
    return estimate


@dataclass(frozen=True)
class Block:
    """Columns of a stretch that share an estimate.

    Attributes:
        training: The columns that train it.
        starved: Whether censoring has left it under half of the training bins that it would have had.
        estimate: What gives that estimate. It is fitted when it is first needed.
    """

    columns: range
    training: Array
    starved: bool
    estimate: Callable[[], Estimate]

    @property
    def span(self) -> slice:
        """Its columns as a slice, which indexes without a copy."""
        return slice(self.columns.start, self.columns.stop)


def _middle(columns: range) -> float:
    return (columns[0] + columns[-1]) / 2


def _training_data(stretch: Stretch, columns: range, training: Array) -> Training:
    """Gather what an estimator is given: the snapshots of the `training` columns, and where they lie in the cube."""
    data = Training(columns_of(stretch.X, training), stretch.plane.shape[0])
    data = data.at(stretch.first_bin + training, np.add(stretch.first_bin, columns))
    data.rows = stretch.plane.rows
    return data


@dataclass(frozen=True)
class Trainer:
    """Gives each `block` of bins an estimate, from the K nearest bins beyond its guards that hold no mover."""

    estimator: Estimator
    K: int
    guard: int
    block: int

    def _candidates(self, stretch: Stretch, columns: range) -> Array:
        """Return the columns that are not blank, and lie beyond a block and its guards."""
        is_outside = stretch.present.copy()
        is_outside[max(0, columns.start - self.guard) : columns.stop + self.guard] = False
        return np.flatnonzero(is_outside)

    def _settled(self, stretch: Stretch, censored: Array) -> Estimator:
        """Let the estimator choose its model once for the whole stretch, on the bins in its middle."""
        present = np.flatnonzero(stretch.present)
        sample = nearest(present, censored[present], _middle(stretch.tested), self.K, self.K // 2)
        return self.estimator.settled(_training_data(stretch, stretch.tested, sample))

    def __call__(self, stretch: Stretch, censored: Array) -> list[Block]:
        """Cut the tested bins into blocks. Those that are blank, or have nothing to train on, are left out."""
        if not stretch.present.any():
            return []
        p = len(stretch.X)
        estimator = self._settled(stretch, censored)
        is_dense = self.estimator.is_dense(p, self.K)
        # A method that has no structure to lean on needs all K bins, clean or not.
        least = self.K if is_dense and p <= self.K else fewest_clean(self.K)
        entries = p * p if is_dense else p * self.K
        training_of: dict[range, Array] = {}

        @lru_cache(max(1, _KEPT_BYTES // (_BYTES_AN_ENTRY * entries)))
        def fit(columns: range) -> Estimate:
            try:
                estimate = estimator.fit(_training_data(stretch, columns, training_of[columns]))
                return _with_plausible_noise(estimate, stretch.plane)
            except StapcovError as error:
                error.args = (f"at range bin {stretch.first_bin + columns[0]}, {error}",)
                raise

        blocks = []
        for columns in split_rows(stretch.tested, self.block):
            candidates = self._candidates(stretch, columns)
            training = nearest(candidates, censored[candidates], _middle(columns), self.K, least)
            if len(training) < min(2, self.K) or not stretch.present[columns].any():
                continue
            training_of[columns] = training
            clean = np.count_nonzero(censored[training] == 0)
            is_starved = 2 * clean < min(self.K, len(candidates))
            blocks.append(Block(columns, training, bool(is_starved), partial(fit, columns)))
        return blocks
