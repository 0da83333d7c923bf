"""Impulses: single pulses that are far louder than the others of their bin, once the clutter is cancelled.

Predicting each pulse from those before it is quick, and picks the bins to look at. Interpolating it from all the
others is sharper, and picks the pulses.
"""

from dataclasses import replace

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Whitener
from stapcov.examination.damage import hopeless
from stapcov.examination.filling import filled
from stapcov.examination.windows import PulseWindows
from stapcov.support.linalg import Array

# Errors are measured over the lower quartile of their bin.
_PREDICTED = 20.0  # Ground that leaks is at worst exponential, and reaches this in one loud bin of a few hundred.
_INTERPOLATED = 25.0  # Such ground can be interpolated, and so stays under this.
_LEFT_OVER = 5.0  # What noise hardly reaches.
# Ground cannot be interpolated at the first and the last pulse. There prediction must show this much more, or else one
# end must have its square over the other.
_AT_AN_END = 8.0
_TURNS = 24  # Spikes that lie close are replaced in turn, until neither changes.
_PASSES = 2  # The loudest spikes can hide others.
_WINDOWS_AN_ELEMENT = 4  # With fewer, the filter has learnt the spikes themselves.


def _quartile(errors: Array) -> Array:
    """Return each bin's lower quartile of (pulses, bins) whitened errors, and no less than the noise's 1."""
    return np.maximum(np.sort(errors, axis=0)[len(errors) // 4], 1)


def _solve(whitener: Whitener, Z: Array) -> Array:
    """Return Σ⁻¹ Z, for Z of (pulses, channels, columns)."""
    return whitener.adjoint(whitener(Z.reshape(whitener.p, -1))).reshape(Z.shape)


def _interpolation_covariances(whitener: Whitener, pulses: int, channels: int) -> Array:
    """Return each pulse's (channels, channels) covariance given all others: the inverse of its block of Σ⁻¹.

    Pulses a period apart meet in no window, so a comb of them gives the blocks of all its teeth in one solution.
    """
    period = 2 * whitener.size // channels - 1
    comb_of = np.arange(pulses) % period
    combs = np.kron(comb_of[:, None] == np.arange(period), np.eye(channels, dtype=complex))
    solved = _solve(whitener, combs).reshape(pulses, channels, period, channels)
    return np.linalg.inv(solved[np.arange(pulses), :, comb_of])


def _pursue(whitener: Whitener, Z: Array, testable: Array) -> tuple[Array, Array]:
    """Replace the least likely pulse of each snapshot by its interpolation, for as long as one stands out.

    Z is (pulses, channels, bins), and is changed. `testable` marks the pulses that may be replaced. Returns two
    (pulses, bins) arrays: how far each replaced pulse stood out, and the errors that remain.
    """
    pulses, channels, count = Z.shape
    covariances = _interpolation_covariances(whitener, pulses, channels)
    replaced = np.zeros((pulses, count), bool)
    heights = np.zeros((pulses, count))
    for _ in range(_TURNS):
        pulls = _solve(whitener, Z)
        misfits = covariances @ pulls
        errors = (pulls.conj() * misfits).real.mean(axis=1)
        # A replaced pulse has no error left, and must not lower the level.
        level = _quartile(np.where(replaced, errors + errors.max(), errors))
        errors = np.where(testable[:, None], errors / level, 0)

        worst = errors.argmax(axis=0)
        limits = np.where(replaced[worst, np.arange(count)], 1, _INTERPOLATED)
        bins = np.flatnonzero(errors.max(axis=0) > limits)
        if not len(bins):
            break
        pulse = worst[bins]
        Z[pulse, :, bins] -= misfits[pulse, :, bins]
        replaced[pulse, bins] = True
        heights[pulse, bins] += errors[pulse, bins]
    return heights, errors


def _outliers(heights: Array, predicted: Array) -> Array:
    """Mark the replaced pulses, but for those at an end that the ground could explain."""
    outliers = heights > 0
    ends = heights[[0, -1]]
    plainly_loud = predicted > _AT_AN_END * _PREDICTED
    louder_than_the_other_end = ends > _AT_AN_END**2 * (ends[::-1] + _INTERPOLATED)
    outliers[[0, -1]] &= plainly_loud | louder_than_the_other_end
    return outliers


def _walking_echoes(outliers: Array, remaining: Array, predicted: Array, columns: Array) -> Array:
    """Mark those of the `columns` with an echo that walks: loud for several pulses, here and then in the next bin."""
    two_in_a_row = (outliers[1:] & outliers[:-1]).any(axis=0)
    lasts_several_pulses = two_in_a_row | (remaining.max(axis=0) > _LEFT_OVER)
    loud = predicted > _LEFT_OVER
    loud[columns] = lasts_several_pulses
    loud_below = np.r_[False, loud[:-1]]
    loud_above = np.r_[loud[1:], False]
    return lasts_several_pulses & (loud_below | loud_above)[columns]


def spikes(windows: PulseWindows) -> Array:
    """Mark the spikes of a stretch, as (pulses, bins)."""
    stretch = windows.stretch
    span = windows.order + 1
    marks = np.zeros(stretch.cube.shape[1:], bool)
    if windows.even.sum() <= 2 * span or windows.sample.shape[1] < _WINDOWS_AN_ELEMENT * windows.size:
        return marks
    errors = windows.errors()[windows.even]
    predicted = errors.max(axis=0) / _quartile(errors)
    columns = np.flatnonzero(predicted > _PREDICTED)
    if not len(columns):
        return marks

    Z = (stretch.cube[..., columns] / stretch.sizes[columns]).swapaxes(0, 1).copy()
    in_even_windows_only = np.convolve(~windows.even, np.ones(span)) == 0
    heights, remaining = _pursue(windows.whitener, Z, in_even_windows_only)
    outliers = _outliers(heights, predicted[columns])
    walking_echo = _walking_echoes(outliers, remaining, predicted, columns)
    most_pulses_stand_out = outliers.mean(axis=0) > 0.5
    marks[:, columns] = outliers & ~walking_echo & ~most_pulses_stand_out
    return marks


def without_spikes(stretch: Stretch) -> Stretch:
    """Replace the spikes of a stretch, in all channels, by what the rest of their bins predict."""
    channels = stretch.plane.shape[0]
    for _ in range(_PASSES):
        bad = np.tile(spikes(PulseWindows(stretch)), (channels, 1))
        bad &= ~hopeless(bad)
        if not bad.any():
            break
        stretch = filled(replace(stretch, X=np.where(bad, 0, stretch.X)), bad)
    return stretch
