"""CLEAN: find the highest peak, refine it off the grid, take it out, look again."""

from dataclasses import dataclass

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, power

MOST_IN_A_BIN = 6
# On a grid of half cells, a peak can look this much lower than it is.
_SCALLOPING = 1.6
# The reach of each of the stencils on which a peak is climbed, in cells.
_STENCILS = (0.25, 0.12, 0.03)
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])
# Returns within this many cells pull on each other, and are refined again in turn.
_NEAR, _TURNS = 2.5, 4


@dataclass
class Peaks:
    """The returns found in some snapshots.

    Attributes:
        column: The snapshot of each.
        points: (returns, 2).
        echoes: (p, returns), each one's steering vector times its amplitude.
        evidence: Each one's statistic when it was found. Near neighbours that are refined together can grow past it,
            by cancelling each other.
        residual: The snapshots less their returns.
        powers: (F, A, snapshots), the residual's |wᴴx|² on the grid.
    """

    column: Array
    points: Array
    echoes: Array
    evidence: Array
    residual: Array
    powers: Array


def _amplitudes(structure: Structure, plane: Plane, points: Array, X: Array) -> tuple[Array, Array, Array]:
    """For each point and its column of X: y, the amplitude wᴴx / wᴴy, and the statistic |wᴴx|² / wᴴy."""
    factors = plane.factors(points)
    weights, vectors = structure.paired_weights(*factors).conj(), paired(*factors)
    outputs, gains = np.einsum("ij,ij->j", weights, X), np.einsum("ij,ij->j", weights, vectors).real
    return vectors, outputs / gains, power(outputs) / gains


def _climb(
    structure: Structure, plane: Plane, points: Array, X: Array, stencils: tuple[float, ...]
) -> tuple[Array, Array, Array]:
    """Newton's method on the logarithm of the statistic. Returns the peaks, their echoes and their statistics."""
    repeated = np.repeat(X, len(_STENCIL), axis=1)
    for reach in stencils:
        around = points[:, None] + _STENCIL * reach * plane.cells
        logs = np.log(_amplitudes(structure, plane, around.reshape(-1, 2), repeated)[2] + 1e-300)
        centre, up, down, right, left, corner = logs.reshape(len(points), -1).T
        slopes, cross = np.array([up - down, right - left]) / 2, corner - up - right + centre
        bends = np.minimum([up + down - 2 * centre, right + left - 2 * centre], -1e-9)
        cross = np.where(cross**2 < 0.8 * bends.prod(axis=0), cross, 0)
        steps = (cross * slopes[::-1] - bends[::-1] * slopes) / (bends.prod(axis=0) - cross**2)
        points = points + np.clip(steps.T * reach, -0.3, 0.3) * plane.cells
        points = np.column_stack([axis.folded(places) for axis, places in zip(plane.axes, points.T, strict=True)])
    vectors, amplitudes, statistics = _amplitudes(structure, plane, points, X)
    return points, vectors * amplitudes, statistics


def _relax(structure: Structure, plane: Plane, peaks: Peaks, newest: Array) -> None:
    """Refine again the `newest` returns and their near neighbours in a bin, each with the other taken out."""
    pairs = (peaks.column[newest, None] == peaks.column) & (np.arange(len(peaks.column)) < newest[0])
    gaps = np.where(pairs, plane.apart(peaks.points[newest, None], peaks.points).max(axis=-1), np.inf)
    close = gaps.min(axis=1) < _NEAR
    for which in (gaps.argmin(axis=1)[close], newest[close]) * _TURNS * bool(close.any()):
        columns = peaks.column[which]
        alone = peaks.residual[:, columns] + peaks.echoes[:, which]
        peaks.points[which], peaks.echoes[:, which], _ = _climb(
            structure, plane, peaks.points[which], alone, _STENCILS[1:2]
        )
        peaks.residual[:, columns] = alone - peaks.echoes[:, which]


def clean(structure: Structure, plane: Plane, X: Array, powers: Array, thresholds: Array) -> Peaks:
    """Every return that may cross its beam's threshold (F, A). `powers` are those of X on the grid.

    Subtracting a return's echo is the same as projecting its whitened steering vector out of the whitened snapshot.
    """
    peaks = Peaks(
        np.empty(0, int), np.empty((0, 2)), np.empty((len(X), 0), complex), np.empty(0), X.copy(), powers.copy()
    )
    active = np.arange(X.shape[1])
    for _ in range(MOST_IN_A_BIN):
        ratios = (peaks.powers[..., active] / thresholds[..., None]).reshape(-1, len(active))
        hopeful = ratios.max(axis=0) * _SCALLOPING > 1
        if not hopeful.any():
            break
        active, starts = active[hopeful], plane.grid.reshape(-1, 2)[ratios.argmax(axis=0)[hopeful]]
        points, echoes, statistics = _climb(structure, plane, starts, peaks.residual[:, active], _STENCILS)
        newest = len(peaks.column) + np.arange(len(active))
        peaks.column, peaks.points = np.r_[peaks.column, active], np.vstack([peaks.points, points])
        peaks.echoes, peaks.evidence = np.hstack([peaks.echoes, echoes]), np.r_[peaks.evidence, statistics]
        peaks.residual[:, active] -= echoes
        _relax(structure, plane, peaks, newest)
        peaks.powers[..., active] = power(structure.outputs(plane.beams, peaks.residual[:, active]))
    return peaks
