"""Extraction by CLEAN: find a bin's highest peak, refine it off the grid, take its echo out, and look again."""

from dataclasses import dataclass

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.climbing import FROM_NEARBY, Fitted, climb
from stapcov.detection.plane import Plane
from stapcov.detection.raises import along_range
from stapcov.estimators.structures.base import Structure
from stapcov.support.linalg import Array

MOST_IN_A_BIN = 6  # A result has room for so many.
SCALLOPING = 1.6  # On a grid of half cells, a peak can look this much lower than it is.
NEAR = 2.5  # In cells. Returns that are nearer lie on each other's first sidelobes, and so pull on each other.
_MOST_TURNS = 4  # Such a pair is refined again up to so many times,
_SETTLED = 0.02  # or until it moves by fewer cells than this, which costs its echoes 0.1% of their power.
_FIRST_SIDELOBE = 0.1  # In power, over the peak of the grid. A uniform aperture has 0.05, over the true peak.


@dataclass
class Extracted:
    """The returns that have been taken out of a block's snapshots.

    Attributes:
        residual: (p, snapshots), what is left.
        ratios: (F, A, snapshots), the statistic of that over its level.
        columns: The snapshot of each return.
        points: (returns, 2).
        echoes: (p, returns), each one's steering vector times its amplitude.
        evidence: Each one's statistic when it was found. Near neighbours that are refined together can grow past it,
            by cancelling each other.
    """

    residual: Array
    ratios: Array
    columns: Array
    points: Array
    echoes: Array
    evidence: Array

    @classmethod
    def nothing(cls, X: Array, ratios: Array) -> "Extracted":
        return cls(X.copy(), ratios.copy(), np.empty(0, int), np.empty((0, 2)), X[:, :0], np.empty(0))

    def take_out(self, columns: Array, fitted: Fitted) -> None:
        """Subtract one more return from each of these snapshots."""
        echoes = fitted.echoes
        self.residual[:, columns] -= echoes
        self.columns = np.concatenate([self.columns, columns])
        self.points = np.concatenate([self.points, fitted.points])
        self.echoes = np.concatenate([self.echoes, echoes], axis=1)
        self.evidence = np.concatenate([self.evidence, fitted.statistics])

    def alone(self, returns: Array | slice) -> Array:
        """Return the snapshot of each of these returns, with only the other returns taken out."""
        return self.residual[:, self.columns[returns]] + self.echoes[:, returns]

    def refine(self, structure: Structure, plane: Plane, returns: Array) -> None:
        """Fit these returns again, each with the others of its snapshot taken out. No two may share a snapshot."""
        alone = self.alone(returns)
        fitted = climb(structure, plane, self.points[returns], alone, FROM_NEARBY)
        self.points[returns] = fitted.points
        self.echoes[:, returns] = fitted.echoes
        self.residual[:, self.columns[returns]] = alone - self.echoes[:, returns]


def _part_neighbours(structure: Structure, plane: Plane, extracted: Extracted, count: int) -> None:
    """Refine in turn each of the newest `count` returns, and the nearest earlier one of its bin if that is `NEAR`."""
    first_new = len(extracted.columns) - count
    if not first_new:
        return
    in_its_bin = extracted.columns[first_new:, None] == extracted.columns[:first_new]
    apart = plane.apart(extracted.points[first_new:, None], extracted.points[:first_new]).max(axis=-1)
    apart = np.where(in_its_bin, apart, np.inf)
    has_a_neighbour = apart.min(axis=1) < NEAR
    if not has_a_neighbour.any():
        return
    earlier = apart.argmin(axis=1)[has_a_neighbour]
    newer = first_new + np.flatnonzero(has_a_neighbour)
    for _ in range(_MOST_TURNS):
        before = extracted.points.copy()
        extracted.refine(structure, plane, earlier)
        extracted.refine(structure, plane, newer)
        moves = plane.apart(before, extracted.points).max(axis=1)
        is_moving = np.maximum(moves[earlier], moves[newer]) > _SETTLED
        if not is_moving.any():
            break
        earlier, newer = earlier[is_moving], newer[is_moving]


def _highest_peaks(ratios: Array, background: Background, columns: Array) -> tuple[Array, Array]:
    """Find which of the (F, A, maps) of these `columns` may hold a return, and the grid's point at which each does."""
    threshold = background.factor / SCALLOPING
    dopplers, azimuths, maps = np.unravel_index(np.flatnonzero(ratios > threshold), ratios.shape)
    heights = ratios[dopplers, azimuths, maps]
    crosses = heights > threshold * along_range(background, (dopplers, azimuths), columns[maps])

    # A raise may hide a peak and not its sidelobe. Then the peak must be taken out first all the same.
    highest_crossing = np.zeros(len(columns))
    np.maximum.at(highest_crossing, maps[crosses], heights[crosses])
    highest_in_its_map = highest_crossing[maps]
    has_a_crossing_sidelobe = (highest_in_its_map > 0) & (_FIRST_SIDELOBE * heights > highest_in_its_map)

    candidates = np.flatnonzero(crosses | has_a_crossing_sidelobe)
    highest_first = candidates[np.argsort(-heights[candidates], kind="stable")]
    found_maps, first_in_each = np.unique(maps[highest_first], return_index=True)
    peaks = highest_first[first_in_each]
    return found_maps, background.stretch.plane.grid_points(dopplers[peaks], azimuths[peaks])


def extract(structure: Structure, gains: Array, background: Background, span: slice) -> Extracted:
    """Extract every return that may cross its threshold, from the `span` of columns that share one estimate.

    Subtracting a return's echo is the same as projecting its whitened steering vector out of the whitened snapshot.
    """
    plane = background.stretch.plane
    extracted = Extracted.nothing(background.stretch.X[:, span], background.ratios[..., span])
    searched = np.arange(span.stop - span.start)
    ratios = extracted.ratios
    for _ in range(MOST_IN_A_BIN):
        with_a_peak, starts = _highest_peaks(ratios, background, span.start + searched)
        searched = searched[with_a_peak]
        if not len(searched):
            break
        extracted.take_out(searched, climb(structure, plane, starts, extracted.residual[:, searched]))
        _part_neighbours(structure, plane, extracted, len(searched))
        ratios = structure.amf(plane.beams, extracted.residual[:, searched], gains * background.levels)
        extracted.ratios[..., searched] = ratios
    return extracted
