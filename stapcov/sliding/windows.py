"""The window that slides over a cube: which range bins are tested, and which train the estimate of each block."""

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
from stapcov.support.spelling import setting


class SlidingWindow:
    """The bins under test and their training size, checked against the cube and the machine.

    Attributes:
        bins: The range bins under test.
        block: How many bins share an estimate. Blocks start at multiples of it, whichever bins are under test.
        guard: The bins on each side of a block that do not train it.
        p: The elements of a snapshot.
        available: How many bins could train the block that has the fewest.
        K: How many do. By default that is 2p, for a loss of 3 dB (Reed, Mallett and Brennan, 1974).
        memory: The bytes that one estimate needs.
    """

    def __init__(
        self, cube: Cube, estimator: Configured, range_bin: Selection, K: int | None, guard: int, block: int = 1
    ) -> None:
        channels, pulses, range_bins = cube.shape
        self.cube = cube
        self.guard = guard
        self.block = block
        self.p = channels * pulses

        recorded_shape = cube.origin.source.shape[:2]
        elements = element_indices(cube.channels, cube.pulses, recorded_shape[1])
        self.estimator = estimator.at(Site(recorded_shape, elements))

        if range_bin is None:
            range_bin = range_bins // 2
        self.bins = np.array(select(range_bin, range_bins, setting("range_bin")))
        self.available = self._fewest_available()
        self.K = min(2 * self.p, self.available) if K is None else K
        self._require_training_bins()
        self.memory = estimator.estimator.working_memory(channels, pulses, self.K)
        self.require(self.memory)

    def _fewest_available(self) -> int:
        """Count the training bins of the block nearest to the cube's middle, where no edge cuts its guards short."""
        range_bins = self.cube.range_bins
        if self.block > 1:  # Whichever blocks are tested, so that each has the same K in every run.
            return max(0, range_bins - self.block - 2 * self.guard)
        middle = (range_bins - 1) / 2
        most_central = int(self.bins[np.abs(self.bins - middle).argmin()])
        return available_bins(range_bins, most_central, most_central, self.guard)

    def _require_training_bins(self) -> None:
        if 0 < self.K <= self.available:
            return
        shortage = f"{setting('K', self.K)} is more than the {self.available}" if self.available else "there are no"
        tested = f"a block of {self.block}" if self.block > 1 else "the bin under test"
        flags = f"{setting('K')}, {setting('block')}" if self.block > 1 else setting("K")
        raise StapcovError(
            f"{shortage} training bins available ({self.cube.range_bins} range bins, less {tested} and {self.guard} "
            f"guards a side). Lower {flags} or {setting('guard')}, or check {setting('axes')}."
        )

    @property
    def is_dense(self) -> bool:
        """Whether an estimate takes steps on p × p matrices."""
        return self.estimator.estimator.is_dense(self.p, self.K)

    def require(self, memory: int) -> None:
        """Refuse work that needs more bytes than the machine has, and name the flags that need fewer."""
        channels, pulses, _ = self.cube.shape
        require_memory(
            memory + PROCESS_BYTES,
            f"p = {self.p} ({channels} channels x {pulses} pulses) with K = {self.K}",
            f"Take fewer {setting('channels')} or {setting('pulses')}, or a smaller {setting('K')}; or check "
            f"{setting('axes')}.",
        )

    def plan(self, wanted: Array, reach: int, survey: Callable[[int], Surveyed] | None = None) -> BlockPlan:
        """Choose the K training bins of the block that holds the `wanted` bins, and the `reach` bins around it.

        With a `survey`, those are the nearest bins that are not censored.
        """
        range_bins = self.cube.range_bins
        first = int(wanted[0]) // self.block * self.block
        bins = range(first, min(first + self.block, range_bins))
        last = bins[-1]
        if survey is None:
            training = training_bins(range_bins, first, last, self.guard, self.K)
            around = training_bins(range_bins, first, last, self.guard, reach)
            return BlockPlan(bins, wanted, training, around)

        surveyed = survey(first)
        beyond_the_guards = (surveyed.bins < first - self.guard) | (surveyed.bins > last + self.guard)
        candidates = surveyed.bins[beyond_the_guards]
        mover_strengths = surveyed.censored[beyond_the_guards]
        centre = (first + last) / 2
        training = nearest(candidates, mover_strengths, centre, self.K, self.K)
        around = nearest(candidates, mover_strengths, centre, reach, reach)
        return BlockPlan(bins, wanted, training, around, surveyed)

    def shortcuts(self, settings: Settings) -> str:
        """List the flags that would shorten a long run, those that save the most first."""
        ways = []
        if hasattr(settings, "block") and self.block < 16:
            ways.append(f"{setting('block', 32)} (one estimate for 32 bins)")
        if self.is_dense and self.p >= 512:
            ways.append(f"{setting('estimator', 'auto')} {setting('K', 128)} (no p x p step)")
        if self.K > 256 and len(ways) < 2:
            ways.append(f"a smaller {setting('K')}")
        return ", ".join(
            [*ways, f"fewer bins in {setting('range_bin')}", f"or fewer {setting('channels')} or {setting('pulses')}"]
        )
