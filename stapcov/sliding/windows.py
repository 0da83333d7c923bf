"""What the commands on whole cubes share: an estimate for each block of range bins, trained on the bins around it."""

from collections.abc import Callable

import numpy as np

from stapcov.cube.cube import Cube, element_indices
from stapcov.detection.training import available_bins, nearest, training_bins
from stapcov.estimators.fitting.base import Site
from stapcov.estimators.fitting.configured import Configured
from stapcov.settings.base import Settings
from stapcov.sliding.batches import BlockPlan
from stapcov.sliding.survey import Surveyed
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import PROCESS_BYTES, require_memory
from stapcov.support.ranges import Selection, select


class SlidingWindow:
    """The bins under test and their training size, checked against the cube and the machine.

    Blocks start at multiples of `block` in the cube, whichever bins are under test.
    """

    def __init__(
        self, cube: Cube, estimator: Configured, range_bin: Selection, K: int | None, guard: int, block: int = 1
    ) -> None:
        self.cube, self.guard, self.block, shape = cube, guard, block, cube.origin.source.shape[:2]
        self.estimator = estimator.at(Site(shape, element_indices(cube.channels, cube.pulses, shape[1])))
        self.p = cube.shape[0] * cube.shape[1]
        chosen = cube.range_bins // 2 if range_bin is None else range_bin
        self.bins = np.array(select(chosen, cube.range_bins, "--range-bin"))
        # The middle has the fewest bins to spare. For blocks that is so whichever are wanted.
        first = int(self.bins[np.abs(2 * self.bins - cube.range_bins + 1).argmin()])
        self.available = (
            available_bins(cube.range_bins, first, first, guard)
            if block == 1
            else max(0, cube.range_bins - block - 2 * guard)
        )
        self.K = min(2 * self.p, self.available) if K is None else K
        if not 0 < self.K <= self.available:
            wanted = f"--K {K} is more than the {self.available}" if self.available else "there are no"
            tested, flags = (f"a block of {block}", "--K, --block") if block > 1 else ("the bin under test", "--K")
            raise StapcovError(
                f"{wanted} training bins available ({cube.range_bins} range bins, less {tested} and "
                f"{guard} guards a side). Lower {flags} or --guard, or check --axes."
            )
        self.memory = estimator.estimator.working_memory(*cube.shape[:2], self.K)
        self.require(self.memory)

    def require(self, memory: int) -> None:
        require_memory(
            memory + PROCESS_BYTES,
            f"p = {self.p} ({self.cube.shape[0]} channels x {self.cube.shape[1]} pulses) with K = {self.K}",
            "Take fewer --channels or --pulses, or a smaller --K; or check --axes.",
        )

    def plan(self, wanted: Array, reach: int, survey: Callable[[int], Surveyed] | None = None) -> BlockPlan:
        first = int(wanted[0]) // self.block * self.block
        bins = range(first, min(first + self.block, self.cube.range_bins))
        training, around = (
            training_bins(self.cube.range_bins, first, bins[-1], self.guard, K) for K in (self.K, reach)
        )
        if survey is None:
            return BlockPlan(bins, wanted, training, around)
        surveyed = survey(first)
        outside = (surveyed.bins < first - self.guard) | (surveyed.bins > bins[-1] + self.guard)
        training, around = (
            nearest(surveyed.bins[outside], surveyed.censored[outside], (first + bins[-1]) / 2, K, K)
            for K in (self.K, reach)
        )
        return BlockPlan(bins, wanted, training, around, surveyed)

    def shortcuts(self, settings: Settings) -> str:
        ways = ["--block 32 (one estimate for 32 bins)"] * (self.block < 16 and hasattr(settings, "block"))
        ways += ["-e auto --K 128 (no p x p step)"] * (
            self.p >= 512 and self.estimator.estimator.is_dense(self.p, self.K)
        )
        ways += ["a smaller --K"] * (self.K > 256 and len(ways) < 2)
        return ", ".join([*ways, "fewer bins in --range-bin", "or fewer --channels or --pulses"])
