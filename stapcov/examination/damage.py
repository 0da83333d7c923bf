"""Samples that the receiver did not record, or clipped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.dead import dropouts
from stapcov.examination.filling import filled
from stapcov.examination.findings import Finding, named
from stapcov.support.linalg import Array

# If more samples than this share have just I or just Q zero, the converter is coarse, and gives whole zeros too.
_COARSE = 1e-4
# A run of zeros is no accident if chance makes it less likely than exp(−40). That is far beyond any cube's size, since
# the samples of a run are not independent.
_NO_ACCIDENT = 40.0
_ON_THE_RAIL = 8  # Samples. Fewer may share the largest value by chance.
_RAIL_WIDTH = 1e-6  # Values this near the largest count as equal to it. Single precision rounds by less.
_JUST_INSIDE = 0.97  # Of the rail. Without clipping, more samples lie between this and the rail than on it.
_MOSTLY_BLANK = 0.1  # A share of live bins. With fewer, the cube holds a few echoes, whose peaks may be exact.
_MOST_FILLED = 2048  # Samples of one bin. Solving for more would take over a second, which no signal interrupts.


def _run_totals(values: Array, in_run: Array) -> Array:
    """Give each sample the sum of `values` over its run of marked bins. Both are (elements, bins)."""
    starts_anew = ~np.pad(in_run, [(0, 0), (1, 0)])  # The padding keeps a run from going on into the next element.
    run_numbers = np.cumsum(starts_anew).reshape(starts_anew.shape)[:, 1:]
    totals = np.bincount(run_numbers.ravel(), np.where(in_run, values, 0).ravel())
    return totals[run_numbers]


def _improbable_zeros(stretch: Stretch) -> Array:
    """Mark the zeros in live bins that the converter would not give by chance, as (elements, bins)."""
    X = stretch.X
    zero = (X == 0) & stretch.present
    half_zeros = ((X.real == 0) ^ (X.imag == 0)).sum(axis=0)
    nonzeros = (X != 0).sum(axis=0)
    if half_zeros.sum() <= _COARSE * nonzeros.sum():
        return zero
    # The samples with just one part zero show how often that comes by chance, in each bin.
    chance_of_a_part = (half_zeros + 1) / (2 * nonzeros + 1 - half_zeros)
    evidence = np.broadcast_to(-2 * np.log(chance_of_a_part), stretch.cube.shape)
    # It counts twice where all channels are zero together, and again where all pulses are.
    for axis, size in enumerate(stretch.plane.shape):
        if size > 2:
            together = zero.reshape(stretch.cube.shape).all(axis=axis, keepdims=True)
            evidence = np.where(together, 2 * evidence, evidence)
    return zero & (_run_totals(evidence.reshape(X.shape), zero) > _NO_ACCIDENT)


def missing(stretch: Stretch) -> Array:
    """Mark NaN, Inf, a channel that is stuck within a bin, and improbable zeros, as (elements, bins)."""
    X = stretch.X
    pulses = stretch.plane.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        stuck = np.repeat(dropouts(stretch.cube), pulses, axis=0)
        if X.all() and np.isfinite(X.sum()):
            return stuck
    return stuck | _improbable_zeros(stretch) | ~np.isfinite(X)


def _on_the_rail(values: Array) -> Array | None:
    """Mark the values that equal the largest, if there are more of them than a sound signal would give."""
    rail = np.fmax.reduce(values, axis=None) * (1 - _RAIL_WIDTH)
    on_rail = values >= rail
    count = np.count_nonzero(on_rail)
    if not (_ON_THE_RAIL <= count < values.size and 0 < rail < np.inf):
        return None
    inside = values[values < rail]
    # A coarse converter's next level may lie further in.
    near_from = min(inside.max(initial=0), _JUST_INSIDE * rail)
    return on_rail if count > 2 * np.count_nonzero(inside >= near_from) else None


def _limited_values(X: Array) -> Iterator[Array]:
    """Yield what a receiver may limit from above: I and Q side by side, their negatives, and the power."""
    parts = np.ascontiguousarray(X).view(float)
    yield parts
    yield -parts
    magnitudes = np.abs(X)
    yield np.square(magnitudes, out=magnitudes)


def clipped(stretch: Stretch) -> Array:
    """Mark the samples whose I, Q or magnitude lies at a limit, as (elements, bins)."""
    marks = np.zeros(stretch.X.shape, bool)
    if stretch.present.mean() < _MOSTLY_BLANK:
        return marks
    with np.errstate(over="ignore", invalid="ignore"):
        for on_rail in map(_on_the_rail, _limited_values(stretch.X)):
            if on_rail is not None:
                marks |= on_rail.reshape(*marks.shape, -1).any(axis=2)
    return marks


def hopeless(bad: Array) -> Array:
    """Mark the bins that have lost too many samples to be filled in, from a mask (elements, bins) of the bad ones."""
    return np.asarray(bad.sum(axis=0) > min(len(bad) / 2, _MOST_FILLED))


def without_gaps(stretch: Stretch) -> tuple[Stretch, Array]:
    """Set missing samples to zero, and drop the channels and pulses that have no others.

    Returns that stretch, and the (elements, bins) mask of the missing samples in it.
    """
    gaps = missing(stretch)
    if not gaps.any():
        return stretch, gaps
    X = np.where(gaps, 0, stretch.X)
    if not X.any():
        return replace(stretch, X=X), np.zeros_like(gaps)
    recorded = (X != 0).reshape(stretch.cube.shape)
    channels = recorded.any(axis=(1, 2))
    pulses = recorded.any(axis=(0, 2))
    stretch = replace(stretch, X=X).keeping(channels, pulses)
    rows = np.outer(channels, pulses).ravel()
    return stretch, gaps[rows] & stretch.present


def repaired(stretch: Stretch) -> Stretch:
    """Fill in the missing and the clipped samples. A bin that is mostly missing becomes blank."""
    stretch, gaps = without_gaps(stretch)
    bad = gaps | clipped(stretch)
    if not bad.any():
        return stretch
    stretch = replace(stretch, X=np.where(hopeless(gaps), 0, stretch.X))
    return filled(stretch, bad & ~hopeless(bad))


def damage_of(sample: Stretch) -> Iterator[Finding]:
    """Find the damage that an estimate would not notice. It does notice NaN, and a dead channel, pulse or bin."""
    finite_bins = np.isfinite(sample.X).all(axis=0)
    sample, gaps = without_gaps(replace(sample, X=np.where(finite_bins, sample.X, 0)))
    gaps = gaps.reshape(sample.cube.shape)
    whole_channel_drops_out = gaps.all(axis=1, keepdims=True)
    damaged_bins = {
        "missing": (gaps & ~whole_channel_drops_out).any(axis=(0, 1)),
        "clipped": clipped(sample).any(axis=0),
    }
    for kind, marks in damaged_bins.items():
        if marks.any():
            where = named("range bin", (sample.first_bin + np.flatnonzero(marks)).tolist())
            advice = "Estimates that train there take the errors for noise. `stapcov targets` fills such samples in."
            yield Finding(kind, f"Some samples are {kind}, as in {where}.", "", advice)
