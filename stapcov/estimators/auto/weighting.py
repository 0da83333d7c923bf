"""Evening out range bins that differ in power, and setting aside those that hold a target.

A bin is measured by xᴴΣ̂⁻²x, its power in the directions where the interference is weakest. Total power
would not do: where only the clutter varies over range, dividing by it would blow up the noise of the
quiet bins.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from stapcov.estimators.auto.folds import ALL, Folds
from stapcov.estimators.auto.search import try_prediction
from stapcov.estimators.auto.spectral import search_spectral
from stapcov.estimators.parts.prediction import LagProducts
from stapcov.support.linalg import Array, adjoint, outer_sum, power

# Bins within this factor of their median are left as they are.
_ALIKE = 2.0
# A Doppler cell this far above its usual share of a whitened bin is taken for a target.
_TARGET_PEAK = 20.0
_FEWEST_FOR_TARGETS = 8


def _normalised(Z: Array, levels: Array) -> Array:
    """Z at one level, with its total power kept."""
    energies = power(Z).sum(axis=0)
    return Z * np.sqrt(energies.sum() / (energies / levels).sum() / levels)


def _alike(levels: Array) -> bool:
    return bool(np.abs(np.log(levels / np.median(levels))).max() < np.log(_ALIKE))


def _without_targets(whitened: Array, width: int) -> Array:
    """A mask of the bins to keep, which are at least three quarters of all."""
    K, steps = whitened.shape[1], len(whitened) // width
    if min(K, steps) < _FEWEST_FOR_TARGETS:
        return np.ones(K, bool)
    spectra = power(np.fft.fft(whitened.reshape(steps, width, K), 2 * steps, axis=0)).sum(axis=1)
    spectra += 1e-12 * spectra.max(axis=0)
    spectra /= np.median(spectra, axis=0)
    peaks = (spectra / np.median(spectra, axis=1, keepdims=True)).max(axis=0)
    return peaks <= max(_TARGET_PEAK, np.quantile(peaks, 0.75))


def _held_out_levels(folds: Folds) -> Iterator[Array]:
    """Try a few quick models in turn, and yield the levels under the best so far."""
    short = min(4, folds.products[ALL].short_order)
    for attempt in (
        partial(try_prediction, folds, short),
        partial(try_prediction, folds, min(short, 2), pooling=0.003),
        partial(search_spectral, folds),
    ):
        attempt()
        best = folds.ranked()[0]
        parts = zip(best.fits, np.split(best.whitened, np.cumsum(folds.sizes)[:-1], axis=1), strict=True)
        yield np.concatenate([power(adjoint(fit.matrix()) @ part).sum(axis=0) for fit, part in parts])


def _pilot(Z: Array, width: int) -> tuple[Array, Array]:
    """First levels, and a mask of the bins without targets, from a fit that no one bin can dominate."""
    levels = power(Z).sum(axis=0)
    keep = np.ones(len(levels), bool)
    for _ in range(2):
        K = int(keep.sum())
        products = LagProducts(outer_sum(_normalised(Z[:, keep], levels[keep]), 1 / K), width, K)
        pilot = products.fit(products.short_order, load=products.noise_power / 2)
        whitened = pilot(Z)
        levels = power(adjoint(pilot.matrix()) @ whitened).sum(axis=0)
        keep = _without_targets(whitened, width)
    return levels, keep


def weigh(Z: Array, width: int) -> tuple[Folds, bool]:
    """The snapshots to fit, brought to one level if they differ, and whether they did."""
    folds = Folds(Z, width)
    if any(map(_alike, _held_out_levels(folds))) and _without_targets(folds.ranked()[0].whitened, width).all():
        return folds, False
    levels, keep = _pilot(Z, width)
    Z, levels = Z[:, keep], levels[keep]
    for _ in range(2):
        if _alike(levels):
            break
        *_, correction = _held_out_levels(Folds(_normalised(Z, levels), width))
        levels = levels * correction
        if _alike(correction):
            break
    return (Folds(Z, width), False) if _alike(levels) else (Folds(_normalised(Z, levels), width), True)
