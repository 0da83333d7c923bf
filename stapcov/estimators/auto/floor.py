"""Raising eigenvalues to the noise power: below it they are estimation error, which the weights would chase.

It is done on windows of a few hundred elements, and the whitener is taken again from each floored window. A small
problem is one window, and a stationary model needs only its first.
"""

import numpy as np

from stapcov.estimators.fitting.noise import DYNAMIC_RANGE
from stapcov.estimators.structures.banded import Banded, Whitener, covariance_of
from stapcov.support.linalg import Array, Spectrum, add_to_diagonal, inverse_root, outer_sum

# A matrix up to this size is cheap to work on whole.
SMALL = 384
_WINDOW = 256
# The floor flattens at most this share of the eigenvalues.
_MOST_FLOORED = 0.4
# How many times the spread of estimation error the floor may reach above the least eigenvalue.
_SPREAD = 3


def noise_floor(values: Array, noise: float, overfit: float) -> float:
    """For eigenvalues that come largest first.

    `overfit` is the log ratio of whitened power out of sample to that in sample. Estimation error spreads
    eigenvalues by about its square root, so a wider spread is real, as where clutter covers the noise.
    """
    reach = values[-1] * np.exp(_SPREAD * np.sqrt(max(overfit, 1e-3)))
    return float(max(min(noise, reach, np.quantile(values, _MOST_FLOORED)), DYNAMIC_RANGE * values[0]))


def eigenvalue_sample(whitener: Whitener) -> Array:
    """Values that spread as the covariance's eigenvalues do, largest first: those of its spectrum at some Dopplers."""
    steps, count = whitener.p // whitener.width, max(16, _WINDOW // whitener.width)
    tones = np.exp(2j * np.pi * np.outer(np.arange(steps), np.arange(count) / count))
    return np.sort(steps / np.linalg.eigvalsh(Banded(whitener).spatial_precision(tones)).ravel())[::-1]


def _floored_root(covariance: Array, noise: float, overfit: float) -> tuple[Array, float]:
    spectrum = Spectrum(covariance)
    floor = noise_floor(spectrum.values, noise, overfit)
    excess = spectrum.values[spectrum.values > floor] - floor
    return inverse_root(add_to_diagonal(outer_sum(spectrum.vectors(len(excess)) * np.sqrt(excess)), floor)), floor


def floored(whitener: Whitener, noise: float, overfit: float) -> tuple[Whitener, float]:
    """The whitener of the floored covariance, and the floor."""
    width, p = whitener.width, whitener.p
    size = p if p <= SMALL else min(p, max(_WINDOW, 3 * whitener.size // 2) // width * width)
    covariance = covariance_of(whitener.matrix(size))
    head, floor = _floored_root(covariance, noise, overfit)
    if size == p or len(whitener.rows) == 1:
        return Whitener(head, head[None, -width:], p), floor
    # Each later window starts with the last steps of the one before, whose covariance is then known.
    overlap, rows, start = max(whitener.size, size // 2 // width * width), [], 0
    while (end := start + size) < p:
        known = min(size, p - end + overlap)
        start, W = end - overlap, np.zeros((known, known), complex)
        W[:overlap, :overlap] = inverse_root(
            add_to_diagonal(covariance[-overlap:, -overlap:], DYNAMIC_RANGE * covariance.trace().real)
        )
        for stop in range(overlap + width, known + 1, width):
            W[stop - width : stop, stop - whitener.size : stop] = whitener.rows[
                (start + stop - whitener.size) // width - 1
            ]
        covariance = covariance_of(W)
        root, _ = _floored_root(covariance, noise, overfit)
        rows += [
            np.pad(root[stop - width : stop, :stop], [(0, 0), (size - stop, 0)])
            for stop in range(overlap + width, known + 1, width)
        ]
    return Whitener(head, np.array(rows), p), floor
