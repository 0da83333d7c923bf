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

MOST_REFERENCE, _FEWEST_REFERENCE = 64, 16


@dataclass(frozen=True)
class Reference:
    """`spare` bins lie beyond the training window. For want of more, `borrowed` training bins must serve too."""

    spare: int
    borrowed: int
    warnings: tuple[str, ...]

    @property
    def bins(self) -> int:
        return self.spare + self.borrowed


def plan_reference(windows: SlidingWindow) -> Reference:
    spare = min(MOST_REFERENCE, windows.available - windows.K)
    borrowed = min(max(0, _FEWEST_REFERENCE - spare), windows.K // 4)
    if spare + borrowed == 0:
        raise StapcovError("no range bin is left to set the threshold. Lower --K or --guard.")
    warning = (
        f"K = {windows.K} leaves {spare} bins to set the threshold, so it comes from a second estimate without "
        f"{borrowed} training bins, and is only approximate. A smaller --K avoids that."
    )
    return Reference(spare, borrowed, (warning,) * bool(borrowed))


def under_test_and_reference(batch: Batch, block: BlockPlan, data: Training, borrowed: int) -> tuple[Array, Array]:
    """The training bins that are not borrowed; and the snapshots of the whole block, then of its reference."""
    distances = np.abs(2 * block.training - block.bins[0] - block.bins[-1])
    nearest = np.sort(block.training[np.argsort(distances, kind="stable")][: len(distances) - borrowed])
    snapshots = sound(batch.take(block, np.r_[block.bins, np.setdiff1d(block.around, nearest)]), data.live)
    kept = snapshots.any(axis=0) | (np.arange(snapshots.shape[1]) < len(block.bins))
    return nearest, snapshots if kept.all() else snapshots[:, kept]


def refit(batch: Batch, block: BlockPlan, nearest: Array) -> Estimate:
    """The estimate from the bins that are not borrowed."""
    try:
        return batch.estimator.fit(Training(batch.take(block, nearest), len(batch.channels)).at(nearest, block.bins))
    except StapcovError as error:
        error.args = (f"with {len(block.training) - len(nearest)} training bins held out for the threshold, {error}",)
        raise
