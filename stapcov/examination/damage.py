"""Samples that the receiver did not record, or clipped, and filling them in."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stapcov.detection.extraction import climb
from stapcov.detection.pilot import pilot
from stapcov.detection.plane import Plane
from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.dead import dropouts
from stapcov.estimators.structures.banded import Banded
from stapcov.examination.findings import Finding, named
from stapcov.support.linalg import Array, adjoint, complex_normal, energies, inverse_root, power

_TILE = 128  # The bins that share a model: one training window.
_ENOUGH = 48  # Whole bins, for a model that needs no others.
_ECHO = 25.0  # An AMF that noise never reaches.
_COMMON = 0.25  # A share of the bins. Up to that, a filter takes the noise for at most 1.2 dB too low.
_MOST_ROUNDS = 12
_SETTLED = 1.0  # The whitened power of a round's change to a sample: no more than the noise on it.
# A run of zeros is no accident if chance makes it less likely than exp(−40). That is far beyond any cube's size, since
# the samples of a run are not independent.
_NO_ACCIDENT = 40.0
_ON_THE_RAIL = 8  # Samples. Fewer may share the largest value by chance.


def missing(stretch: Stretch) -> Array:
    """(elements, bins): NaN, Inf, a channel stuck in a bin, and zeros that a converter would not give by chance."""
    X = stretch.X
    with np.errstate(over="ignore", invalid="ignore"):
        stuck = np.repeat(dropouts(stretch.cube), stretch.plane.shape[1], axis=0)
        if X.all() and np.isfinite(X.sum()):
            return stuck
    zero = (X == 0) & stretch.present
    # A sample with just one part zero shows how often that comes by chance.
    halves, others = ((X.real == 0) ^ (X.imag == 0)).sum(axis=0), (X != 0).sum(axis=0)
    if halves.sum() > 1e-4 * others.sum():
        evidence = -2 * np.log((halves + 1) / (2 * others + 1 - halves))
        lines = zero.reshape(stretch.cube.shape)
        for together in (lines.all(axis=0, keepdims=True), lines.all(axis=1, keepdims=True)):
            evidence = evidence * (1 + together * (lines.size > 2 * together.size))
        runs = np.cumsum(~np.pad(zero, [(0, 0), (1, 0)])).reshape(len(X), -1)[:, 1:]
        zero &= np.bincount(runs.ravel(), (evidence.reshape(X.shape) * zero).ravel())[runs] > _NO_ACCIDENT
    return zero | stuck | ~np.isfinite(X)


def clipped(stretch: Stretch) -> Array:
    """(elements, bins): where I, Q or the magnitude lies at a limit, with more samples than just inside it."""
    parts, marks = np.ascontiguousarray(stretch.X).view(float), np.zeros(stretch.X.shape, bool)
    if stretch.present.mean() < 0.1:  # A few echoes without noise have exact peaks too.
        return marks
    with np.errstate(over="ignore", invalid="ignore"):
        for values in (parts, -parts, power(stretch.X)):
            rail = np.fmax.reduce(values, axis=None) * (1 - 1e-6)
            if _ON_THE_RAIL <= np.count_nonzero(on := values >= rail) < values.size and 0 < rail < np.inf:
                inside = values[values < rail]
                near = np.count_nonzero(inside >= min(inside.max(initial=0), 0.97 * rail))
                marks |= on.reshape(*marks.shape, -1).any(axis=2) & (np.count_nonzero(on) > 2 * near)
    return marks


class _Gaps:
    """The bad samples of some bins, in groups of bins that lack the same."""

    def __init__(self, bad: Array) -> None:
        self.rows, patterns = np.flatnonzero(bad.any(axis=1)), dict[bytes, list[int]]()
        for column in np.flatnonzero(bad.any(axis=0)).tolist():
            patterns.setdefault(bad[self.rows, column].tobytes(), []).append(column)
        self.groups = [(np.flatnonzero(bad[self.rows, each[0]]), np.array(each)) for each in patterns.values()]

    def precision(self, model: Banded) -> Array:
        """Σ⁻¹, in the rows and columns that some bin lacks."""
        return model.solve((np.arange(model.p)[:, None] == self.rows).astype(complex))[self.rows]

    def fill(self, Z: Array, precision: Array, pulls: Array) -> float:
        """In place, by their mean given the others, where `pulls` are Σ⁻¹ times Z less its mean. Returns the change."""
        change = 0.0
        for which, columns in self.groups:
            place = np.ix_(self.rows[which], columns)
            Z[place] -= (step := np.linalg.solve(precision[np.ix_(which, which)], pulls[place]))
            change += float(np.sum(step.conj() * pulls[place]).real)
        return change


def _echoes(plane: Plane, model: Banded, Z: Array) -> Array:
    """The strongest echo of each snapshot, where that is plainly one, and else zeros."""
    powers, echoes = model.amf(plane.beams, Z, model.gains(plane.beams)).reshape(-1, Z.shape[1]), np.zeros_like(Z)
    if len(columns := np.flatnonzero(powers.max(axis=0) > _ECHO)):
        rows, beams = np.divmod(powers[:, columns].argmax(axis=0), plane.beams.shape[1])
        starts = np.column_stack([plane.grid[0][rows], plane.grid[1][beams]])
        echoes[:, columns] = climb(model, plane, starts, Z[:, columns])[1]
    return echoes


def _refill(stretch: Stretch, Z: Array, bad: Array) -> None:
    """Expectation-maximisation, in place: the bad samples become their mean under the model, given the others."""
    gaps, whole = _Gaps(bad), ~bad.any(axis=0)
    for _ in range(1 if whole.sum() >= _ENOUGH else _MOST_ROUNDS):
        model = pilot(stretch.plane, Z[:, whole] if whole.sum() >= _ENOUGH else Z)
        if gaps.fill(Z, precision := gaps.precision(model), model.solve(Z)) < _SETTLED * bad.sum():
            break
    for _ in range(_MOST_ROUNDS):  # A mover must run on through its gap, or it would have sidelobes.
        if gaps.fill(Z, precision, model.solve(Z - _echoes(stretch.plane, model, Z) * ~whole)) < _SETTLED:
            break
    # What is filled in has no noise of its own. Where many bins lack the same samples, a filter would learn that.
    rng, common = np.random.default_rng(stretch.first_bin), bad[gaps.rows].mean(axis=1) > _COMMON
    for lacking, columns in gaps.groups:
        if len(which := lacking[common[lacking]]):
            root = adjoint(inverse_root(precision[np.ix_(which, which)]))
            Z[np.ix_(gaps.rows[which], columns)] += root @ complex_normal(rng, len(which), len(columns))


def hopeless(bad: Array) -> Array:
    """A mask of the bins that have lost more than they have kept."""
    return np.asarray(2 * bad.sum(axis=0) > len(bad))


def filled(stretch: Stretch, bad: Array) -> Stretch:
    """With the `bad` samples filled in. A filter then sees just the others.

    What the stretch holds there is the first guess. Hopeless bins stay as they are.
    """
    X, bad, columns = stretch.X.copy(), bad & ~hopeless(bad), np.flatnonzero(stretch.present)
    for tile in np.array_split(columns, max(1, round(len(columns) / _TILE))):
        if bad[:, tile].any() and len(tile) > 1:
            scale = np.sqrt(energies(X[:, tile]))
            _refill(stretch, Z := X[:, tile] / scale, bad[:, tile])
            X[:, tile] = np.where(bad[:, tile], Z * scale, X[:, tile])
    return replace(stretch, X=X)


def without_gaps(stretch: Stretch) -> tuple[Stretch, Array]:
    """With zeros for what is missing, and without the channels and pulses that are nothing else; and a mask of that."""
    if not (gaps := missing(stretch)).any():
        return stretch, gaps
    kept = (~gaps & (stretch.X != 0)).reshape(stretch.cube.shape)
    if not kept.any():
        return replace(stretch, X=np.zeros_like(stretch.X)), gaps & False
    channels, pulses = kept.any(axis=(1, 2)), kept.any(axis=(0, 2))
    stretch = replace(stretch, X=np.where(gaps, 0, stretch.X)).keeping(channels, pulses)
    return stretch, gaps[np.outer(channels, pulses).ravel()] & stretch.present


def repaired(stretch: Stretch) -> Stretch:
    """With missing and clipped samples filled in. A bin that is mostly missing becomes blank."""
    stretch, gaps = without_gaps(stretch)
    bad = gaps | clipped(stretch)
    return filled(replace(stretch, X=stretch.X * ~hopeless(gaps)), bad) if bad.any() else stretch


def damage_of(sample: Stretch) -> Iterator[Finding]:
    """What would pass unnoticed into an estimate. That does notice NaN, and a dead channel, pulse or bin."""
    sample, gaps = without_gaps(replace(sample, X=np.where(np.isfinite(sample.X).all(axis=0), sample.X, 0)))
    lines = gaps.reshape(sample.cube.shape)
    for kind, marks in (("missing", lines & ~lines.all(axis=1, keepdims=True)), ("clipped", clipped(sample))):
        if marks.any():
            where = named("range bin", (sample.first_bin + np.unique(np.nonzero(marks)[-1])).tolist())
            advice = "Estimates that train there take the errors for noise. `stapcov targets` fills such samples in."
            yield Finding(kind, f"Some samples are {kind}, as in {where}.", "", advice)
