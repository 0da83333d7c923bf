"""Cutting a cube into the stretches that are aligned, censored and searched as one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, recorded_snapshots, require_finite, sample_bins
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse, measure_response
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array

# Long enough for precise levels and for one choice of model, and short enough for the ground to be of one kind.
_LENGTH = 512


def response_of(cube: Cube) -> RangeResponse:
    """Measure the range response on a sample of the cube, as it was recorded."""
    X = recorded_snapshots(cube, sample_bins(cube))
    return measure_response(np.where(np.isfinite(X), X, 0), cube.shape[0])


@dataclass(frozen=True)
class Stretches:
    """The stretches of a cube. Where they lie follows from the window alone, and never from how the work is spread.

    Attributes:
        ends: The first bin of each stretch, and the end of the last. They are multiples of the block.
        margin: The bins on each side that a stretch also holds, to train on.
    """

    cube: Cube
    plane: Plane
    response: RangeResponse
    ends: Sequence[int]
    margin: int

    @classmethod
    def of(cls, cube: Cube, plane: Plane, response: RangeResponse, window: int, guard: int, block: int) -> "Stretches":
        """Cut a cube into stretches of about equal length, for blocks that each need `window` bins around them."""
        length = max(_LENGTH, 2 * window, 2 * block)
        count = max(1, round(cube.range_bins / length))
        first_blocks = [round(index * cube.range_bins / count / block) for index in range(count)]
        starts = [first_block * block for first_block in first_blocks]
        # Half of the window lies on each side. If censoring takes a third of the bins, that half spans 3/4 of it.
        margin = 3 * window // 4 + guard + 1
        return cls(cube, plane, response, [*starts, cube.range_bins], margin)

    @property
    def longest(self) -> int:
        """The most bins that a stretch holds, with its margins."""
        most_tested = max(stop - start for start, stop in pairwise(self.ends))
        return min(self.cube.range_bins, most_tested + 2 * self.margin)

    def holding(self, bins: Array) -> Array:
        """Return the index of the stretch that tests each range bin."""
        return np.searchsorted(self.ends, bins, side="right") - 1

    def read(self, index: int, reader: Callable[[Cube, Array], Array] = clean_snapshots) -> Stretch:
        """Read one stretch, with as much of its margins as the cube has."""
        start, stop = self.ends[index : index + 2]
        first_bin = max(0, start - self.margin)
        bins = np.arange(first_bin, min(self.cube.range_bins, stop + self.margin))
        X = reader(self.cube, bins)
        require_finite(self.cube, X, bins, "bins searched")
        tested = range(start - first_bin, stop - first_bin)
        return Stretch(X, first_bin, tested, self.plane, self.response)
