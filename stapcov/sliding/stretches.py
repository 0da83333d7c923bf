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
    X = recorded_snapshots(cube, sample_bins(cube))
    return measure_response(np.where(np.isfinite(X), X, 0), cube.shape[0])


@dataclass(frozen=True)
class Stretches:
    """Where they lie follows from the cube and the window alone, and never from how the work is spread.

    Attributes:
        ends: The first bin of each, and the end of the last. They are multiples of the block.
        margin: The bins on each side that a stretch also holds, to train on.
    """

    cube: Cube
    plane: Plane
    response: RangeResponse
    ends: Sequence[int]
    margin: int

    @classmethod
    def of(cls, cube: Cube, plane: Plane, response: RangeResponse, window: int, guard: int, block: int) -> "Stretches":
        """For blocks that each need `window` bins around them. Censoring may take a third of those."""
        count = max(1, round(cube.range_bins / max(_LENGTH, 2 * window, 2 * block)))
        starts = [round(index * cube.range_bins / count / block) * block for index in range(count)]
        return cls(cube, plane, response, [*starts, cube.range_bins], 3 * window // 4 + guard + 1)

    @property
    def longest(self) -> int:
        return min(self.cube.range_bins, max(stop - start for start, stop in pairwise(self.ends)) + 2 * self.margin)

    def holding(self, bins: Array) -> Array:
        """The number of each bin's stretch."""
        return np.searchsorted(self.ends, bins, side="right") - 1

    def read(self, index: int, reader: Callable[[Cube, Array], Array] = clean_snapshots) -> Stretch:
        start, stop = self.ends[index : index + 2]
        bins = np.arange(max(0, start - self.margin), min(self.cube.range_bins, stop + self.margin))
        X = reader(self.cube, bins)
        require_finite(self.cube, X, bins, "bins searched")
        first = int(bins[0])
        return Stretch(X, first, range(start - first, stop - first), self.plane, self.response)
