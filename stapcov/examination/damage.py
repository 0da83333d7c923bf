"""Samples that the receiver did not record, or clipped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.dead import dropouts
from stapcov.examination.filling import filled
from stapcov.examination.findings import Finding, named
from stapcov.support.linalg import Array, power

# A run of zeros is no accident if chance makes it less likely than exp(−40). That is far beyond any cube's size, since
# the samples of a run are not independent.
_NO_ACCIDENT = 40.0
_ON_THE_RAIL = 8  # Samples. Fewer may share the largest value by chance.
_MOST_FILLED = 2048  # Samples of one bin. Solving for more would take over a second, which no signal interrupts.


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


def hopeless(bad: Array) -> Array:
    """Mark the bins that have lost too many samples to be filled in, from a mask (elements, bins) of the bad ones."""
    return np.asarray(bad.sum(axis=0) > min(len(bad) / 2, _MOST_FILLED))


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
    return filled(replace(stretch, X=stretch.X * ~hopeless(gaps)), bad & ~hopeless(bad)) if bad.any() else stretch


def damage_of(sample: Stretch) -> Iterator[Finding]:
    """What would pass unnoticed into an estimate. That does notice NaN, and a dead channel, pulse or bin."""
    sample, gaps = without_gaps(replace(sample, X=np.where(np.isfinite(sample.X).all(axis=0), sample.X, 0)))
    lines = gaps.reshape(sample.cube.shape)
    for kind, marks in (("missing", lines & ~lines.all(axis=1, keepdims=True)), ("clipped", clipped(sample))):
        if marks.any():
            where = named("range bin", (sample.first_bin + np.unique(np.nonzero(marks)[-1])).tolist())
            advice = "Estimates that train there take the errors for noise. `stapcov targets` fills such samples in."
            yield Finding(kind, f"Some samples are {kind}, as in {where}.", "", advice)
