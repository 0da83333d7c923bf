"""The reference for a threshold: range bins just outside the training window, which the estimate has not seen."""

from dataclasses import dataclass

import numpy as np

from stapcov.estimators.fitting.dead import sound
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.sliding.batches import Batch, BlockPlan
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

MOST_REFERENCE = 64  # Bins. A threshold from so many costs 0.5 dB at a false alarm rate of 1e-6.
_FEWEST_REFERENCE = 16  # A threshold from these costs 2 dB, and the cost doubles as their number halves.
_MOST_BORROWED = 0.25  # A share of the training bins. The estimate without them must still be like that with them.


@dataclass(frozen=True)
class Reference:
    """How many bins set a threshold.

    Attributes:
        spare: Those that lie beyond the training window.
        borrowed: The training bins that must serve too, for want of more.
    """

    spare: int
    borrowed: int
    warnings: tuple[str, ...]

    @property
    def bins(self) -> int:
        return self.spare + self.borrowed


def plan_reference(window: SlidingWindow) -> Reference:
    """Count the bins that the window leaves for a threshold. If they are too few, borrow training bins, and warn."""
    spare = min(MOST_REFERENCE, window.available - window.K)
    shortfall = max(0, _FEWEST_REFERENCE - spare)
    borrowed = min(shortfall, int(_MOST_BORROWED * window.K))
    if spare + borrowed == 0:
        raise StapcovError(f"no range bin is left to set the threshold. Lower {setting('K')} or {setting('guard')}.")
    if not borrowed:
        return Reference(spare, 0, ())
    warning = (
        f"K = {window.K} leaves {spare} bins to set the threshold, so it comes from a second estimate without "
        f"{borrowed} training bins, and is only approximate. A smaller {setting('K')} avoids that."
    )
    return Reference(spare, borrowed, (warning,))


def under_test_and_reference(batch: Batch, block: BlockPlan, data: Training, borrowed: int) -> tuple[Array, Array]:
    """Set the `borrowed` furthest training bins aside for the reference.

    Returns the training bins that remain, and (p, bins) snapshots: first those of the whole block, and then those of
    its reference that are not blank.
    """
    centre = (block.bins[0] + block.bins[-1]) / 2
    nearest_first = block.training[np.argsort(np.abs(block.training - centre), kind="stable")]
    nearest = np.sort(nearest_first[: len(nearest_first) - borrowed])
    reference = np.setdiff1d(block.around, nearest)
    snapshots = sound(batch.take(block, np.r_[block.bins, reference]), data.live)
    kept = np.asarray(snapshots.any(axis=0))
    kept[: len(block.bins)] = True
    if kept.all():
        return nearest, snapshots
    return nearest, snapshots[:, kept]


def refit(batch: Batch, block: BlockPlan, nearest: Array) -> Estimate:
    """Estimate the covariance again, from the `nearest` training bins alone."""
    data = Training(batch.take(block, nearest), len(batch.channels)).at(nearest, block.bins)
    try:
        return batch.estimator.fit(data)
    except StapcovError as error:
        borrowed = len(block.training) - len(nearest)
        error.args = (f"with {borrowed} training bins held out for the threshold, {error}",)
        raise
