"""Impulses: single pulses that are far louder than the others of their bin, once the clutter is cancelled."""

from dataclasses import replace

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Whitener
from stapcov.examination.damage import hopeless
from stapcov.examination.filling import filled
from stapcov.examination.windows import Windows
from stapcov.support.linalg import Array

# Over the lower quartile of the bin: the error of predicting the pulses, and that of interpolating one from all others.
# Ground that leaks is at worst exponential. It reaches the first in one loud bin of a few hundred, and can be
# interpolated.
_PREDICTED, _INTERPOLATED = 20.0, 25.0
# Ground cannot be interpolated at the first and the last pulse. There prediction must show this much more, or else one
# end must have its square over the other.
_AT_AN_END = 8.0
_LEFT_OVER = 5.0  # What noise hardly reaches.
_TURNS = 24  # Spikes that lie close are replaced in turn, until neither changes.


def _quartile(errors: Array) -> Array:
    return np.maximum(np.sort(errors, axis=0)[len(errors) // 4], 1)


def _pursue(whitener: Whitener, Z: Array, testable: Array) -> tuple[Array, Array]:
    """Replace the least likely pulse of each (pulses, channels, bins) snapshot by its interpolation, while one stands
    out. Returns how far each did, and the (pulses, bins) errors that remain, over their level.
    """
    (pulses, width, count), period = Z.shape, 2 * whitener.size // Z.shape[1] - 1

    def solve(V: Array) -> Array:
        return whitener.adjoint(whitener(V.reshape(pulses * width, -1))).reshape(V.shape)

    # Pulses a period apart do not meet in any window, so one solution gives the diagonal blocks of Σ⁻¹ for all of them.
    combs = solve(np.kron(np.arange(pulses)[:, None] % period == np.arange(period), np.eye(width, dtype=complex)))
    inverses = np.linalg.inv(
        combs.reshape(pulses, width, period, width)[np.arange(pulses), :, np.arange(pulses) % period]
    )
    marks, sizes, bins = np.zeros((pulses, count), bool), np.zeros((pulses, count)), np.arange(count)
    for _ in range(_TURNS):
        steps = inverses @ (pulls := solve(Z))
        errors = (pulls.conj() * steps).real.mean(axis=1)
        errors = errors / _quartile(errors + marks * errors.max()) * testable[:, None]
        worst = errors.argmax(axis=0)
        stands_out = errors[worst, bins] > np.where(marks[worst, bins], 1, _INTERPOLATED)
        if not stands_out.any():
            break
        Z[worst, :, bins] -= steps[worst, :, bins] * stands_out[:, None]
        marks[worst, bins] |= stands_out
        sizes[worst, bins] += errors[worst, bins] * stands_out
    return sizes, errors


def spikes(windows: Windows) -> Array:
    """(pulses, bins)."""
    order, (_, pulses, bins) = windows.order, windows.stretch.cube.shape
    marks = np.zeros((pulses, bins), bool)
    if windows.even.sum() <= 2 * (order + 1) or windows.sample.shape[1] < 4 * windows.size:
        return marks
    errors = windows.errors()[windows.even]
    highest = errors.max(axis=0) / _quartile(errors)
    if len(columns := np.flatnonzero(highest > _PREDICTED)):
        Z = (windows.stretch.cube[..., columns] / windows.stretch.sizes[columns]).swapaxes(0, 1).copy()
        sizes, left = _pursue(windows.whitener, Z, np.convolve(~windows.even, np.ones(order + 1)) == 0)
        found, ends = sizes > 0, sizes[[0, -1]]
        found[[0, -1]] &= (highest[columns] > _AT_AN_END * _PREDICTED) | (
            ends > _AT_AN_END**2 * (ends[::-1] + _INTERPOLATED)
        )
        # An echo that walks is loud for several pulses in a row, in this bin and then in the next.
        long, lit = (found[1:] & found[:-1]).any(axis=0) | (left.max(axis=0) > _LEFT_OVER), highest > _LEFT_OVER
        lit[columns] = long
        lit = np.pad(lit, 1)
        marks[:, columns] = found & ~(long & (lit[columns] | lit[columns + 2])) & (found.mean(axis=0) <= 0.5)
    return marks


def without_spikes(stretch: Stretch) -> Stretch:
    for _ in range(2):  # The loudest can hide others.
        bad = np.tile(spikes(Windows(stretch)), (stretch.plane.shape[0], 1))
        bad &= ~hopeless(bad)
        if not bad.any():
            break
        stretch = filled(replace(stretch, X=stretch.X * ~bad), bad)
    return stretch
