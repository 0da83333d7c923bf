"""CLEAN: find the highest peak, refine it off the grid, take it out, look again."""

from dataclasses import dataclass

import numpy as np

from stapcov.detection.background import Background, leftovers
from stapcov.detection.climbing import FROM_NEARBY, climb, fit_at
from stapcov.detection.plane import Plane
from stapcov.detection.training import Block
from stapcov.detection.types import Detections
from stapcov.estimators.structures.base import Structure
from stapcov.support.linalg import Array, decibels, energies, power

MOST_IN_A_BIN = 6
# On a grid of half cells, a peak can look this much lower than it is.
_SCALLOPING = 1.6
_FIRST_SIDELOBE = 0.1  # In power, over the peak of the grid. A uniform aperture has 0.05, over the true peak.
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
        ratios: (F, A, snapshots), the residual's statistic over its level.
    """

    column: Array
    points: Array
    echoes: Array
    evidence: Array
    residual: Array
    ratios: Array


def _relax(structure: Structure, plane: Plane, peaks: Peaks, newest: Array) -> None:
    """Refine again the `newest` returns and their near neighbours in a bin, each with the other taken out."""
    pairs = (peaks.column[newest, None] == peaks.column) & (np.arange(len(peaks.column)) < newest[0])
    gaps = np.where(pairs, plane.apart(peaks.points[newest, None], peaks.points).max(axis=-1), np.inf)
    close = gaps.min(axis=1) < _NEAR
    for which in (gaps.argmin(axis=1)[close], newest[close]) * _TURNS * bool(close.any()):
        columns = peaks.column[which]
        alone = peaks.residual[:, columns] + peaks.echoes[:, which]
        fitted = climb(structure, plane, peaks.points[which], alone, FROM_NEARBY)
        peaks.points[which], peaks.echoes[:, which] = fitted.points, fitted.echoes
        peaks.residual[:, columns] = alone - peaks.echoes[:, which]


def _hopeful(ratios: Array, background: Background, columns: Array) -> tuple[Array, Array]:
    """Which of the (F, A, bins) maps may hold a return over its threshold, and the grid's point of each."""
    plane = background.stretch.plane
    rows, beams, bins = np.unravel_index(np.flatnonzero(ratios > background.factor / _SCALLOPING), ratios.shape)
    values = ratios[rows, beams, bins] / background.along_range((rows, beams), columns[bins])
    crosses = values > background.factor / _SCALLOPING
    # A raise that only just covers a peak's flank must not hide the peak, and no raise may hide it beside its sidelobe.
    heights, highest_crossing = ratios[rows, beams, bins], np.zeros(len(columns))
    np.maximum.at(highest_crossing, bins[crosses], heights[crosses])
    outshines = (highest_crossing[bins] > 0) & (heights > highest_crossing[bins] / _FIRST_SIDELOBE)
    passed = np.flatnonzero(crosses | outshines)
    passed = passed[np.lexsort((-heights[passed], bins[passed]))]
    highest = passed[np.diff(bins[passed], prepend=-1) > 0]
    return bins[highest], np.column_stack([plane.grid[0][rows[highest]], plane.grid[1][beams[highest]]])


def clean(structure: Structure, gains: Array, background: Background, columns: range) -> Peaks:
    """Every return of a block that may cross its threshold.

    Subtracting a return's echo is the same as projecting its whitened steering vector out of the whitened snapshot.
    """
    plane, block = background.stretch.plane, slice(columns.start, columns.stop)
    X, scale = background.stretch.X[:, block], gains * background.levels
    none = np.empty(0, int), np.empty((0, 2)), np.empty((len(X), 0), complex), np.empty(0)
    peaks, active = Peaks(*none, X.copy(), background.ratios[..., block].copy()), np.arange(len(columns))
    ratios = peaks.ratios
    for _ in range(MOST_IN_A_BIN):
        hopeful, starts = _hopeful(ratios, background, columns.start + active)
        if not len(active := active[hopeful]):
            break
        fitted = climb(structure, plane, starts, peaks.residual[:, active])
        points, echoes, statistics = fitted.points, fitted.echoes, fitted.statistics
        newest = len(peaks.column) + np.arange(len(active))
        peaks.column, peaks.points = np.r_[peaks.column, active], np.vstack([peaks.points, points])
        peaks.echoes, peaks.evidence = np.hstack([peaks.echoes, echoes]), np.r_[peaks.evidence, statistics]
        peaks.residual[:, active] -= echoes
        _relax(structure, plane, peaks, newest)
        peaks.ratios[..., active] = ratios = structure.amf(plane.beams, peaks.residual[:, active], scale)
    return peaks


def _joint_echoes(plane: Plane, columns: Array, points: Array, amplitudes: Array) -> tuple[Array, Array]:
    """The `epoch` and the `drift` of each return. An echo that fills a bin for only part of the CPI gives several."""
    near = (columns[:, None] == columns) & (plane.apart(points[:, None], points) < (_NEAR, 0.5)).all(axis=-1)
    (spatial, tones), times = plane.factors(points), plane.times - plane.times.mean()
    series = tones @ (near * amplitudes * (spatial.conj().T @ spatial)).T
    series *= tones.conj()
    if len(times) < 2:
        return 0.0 * columns, 0.0 * columns
    drift = np.angle(np.vecdot(series[:-1].T, series[1:].T)) / (2 * np.pi * np.median(np.diff(times)))
    return times @ power(series) / (energies(series) + 1e-300) / np.ptp(times), drift


def extract(block: Block, gains: Array, background: Background) -> Detections | None:
    """None if there is none. Range bins are the stretch's columns, and Dopplers those of the aligned data."""
    plane, ratios = background.stretch.plane, background.ratios[..., block.columns.start : block.columns.stop]
    if ratios.max() * _SCALLOPING < background.factor:
        return None
    estimate = block.estimate()
    peaks = clean(estimate.structure, gains, background, block.columns)
    if not len(peaks.column):
        return None
    points, columns, cells = peaks.points, block.columns.start + peaks.column, plane.nearest(peaks.points)
    alone = peaks.residual[:, peaks.column] + peaks.echoes
    _, vectors, amplitudes, statistics = fit_at(estimate.structure.probe(alone), plane, points)
    uncancelled = power(amplitudes) * energies(vectors) / estimate.noise_power
    losses = statistics / (uncancelled + 1e-300)
    levels, costs = background.levels[cells], 1 - gains / gains.max(axis=0)
    raised = background.raised(columns, points, statistics / levels, peaks.ratios[..., peaks.column], costs)
    left = leftovers(plane, columns, points, uncancelled) * losses
    # Two close returns are refined together, which can inflate the weaker. So its power from before that counts.
    margins = (
        np.minimum(statistics, peaks.evidence) / (np.sqrt(levels * background.factor * raised) + np.sqrt(left)) ** 2
    )
    if not (passed := margins > 1).any():
        return None
    epoch, drift = _joint_echoes(plane, columns, points, amplitudes)
    found = Detections(
        columns,
        points[:, 0],
        plane.azimuths(points[:, 1]),
        snr_db=decibels(statistics / levels),
        margin_db=decibels(margins),
        loss_db=decibels(losses),
        sidelobes=background.sidelobes(cells, columns),
        epoch=epoch,
        drift=drift,
        clutter=np.zeros(len(columns)),
        clutter_share=np.zeros(len(columns)),
    )
    return found[passed]
