"""Evening out range bins that differ in power, and setting aside those that hold a target.

A bin is measured by xᴴΣ̂⁻²x, its power in the directions where the interference is weakest. Total power
would not do: where only the clutter varies over range, dividing by it would blow up the noise of the
quiet bins.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft

from stapcov.estimators.auto.search import try_prediction, try_unsteady
from stapcov.estimators.auto.spectral import SpectralChoice, search_spectral
from stapcov.estimators.prediction.folds import ALL, Candidate, Folds, beats
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.support.linalg import Array, energies

# Bins within this factor of their median are left as they are.
_ALIKE = 2.0
# A Doppler cell this far above its usual share of a whitened bin is taken for a target.
_TARGET_PEAK = 20.0
_FEWEST_FOR_TARGETS = 8


def _normalised(Z: Array, levels: Array) -> Array:
    """Z at one level, with its total power kept."""
    powers = energies(Z)
    return Z * np.sqrt(powers.sum() / (powers / levels).sum() / levels)


def _alike(levels: Array) -> bool:
    return bool(np.abs(np.log(levels / np.median(levels))).max() < np.log(_ALIKE))


def _without_targets(whitened: Array, width: int) -> Array:
    """A mask of the bins to keep, which are at least three quarters of all."""
    K, steps = whitened.shape[1], len(whitened) // width
    if min(K, steps) < _FEWEST_FOR_TARGETS:
        return np.ones(K, bool)
    parts = scipy.fft.fft(whitened.reshape(steps, width, K).astype(np.complex64), 2 * steps, axis=0).view(np.float32)
    spectra = np.einsum("fck,fck->fk", parts, parts).reshape(-1, K, 2).sum(axis=2, dtype=float)
    spectra += 1e-12 * spectra.max(axis=0)
    spectra /= np.median(spectra, axis=0)
    peaks = (spectra / np.median(spectra, axis=1, keepdims=True)).max(axis=0)
    return peaks <= max(_TARGET_PEAK, np.quantile(peaks, 0.75))


class _Levels(NamedTuple):
    """Each snapshot's level, and itself whitened, by a model that did not see it. `spectral` is that model, if so."""

    levels: Array
    whitened: Array
    spectral: SpectralChoice | None = None


def _by_filter(folds: Folds, model: Candidate) -> _Levels:
    fits = folds.every_fit(model)
    whitened = [fit(part) for fit, part in zip(fits, folds.held_out, strict=True)]
    levels = [energies(fit.adjoint(part)) for fit, part in zip(fits, whitened, strict=True)]
    return _Levels(np.concatenate(levels), np.hstack(whitened))


def _by_spectral(folds: Folds, spectral: SpectralChoice) -> _Levels:
    models = [(spectral.fit(fold), part) for fold, part in enumerate(folds.held_out)]
    whitened = [model.whiten(part) for model, part in models]
    levels = [
        energies(model.whiten(part)) for (model, _), part in zip(models, whitened, strict=True)
    ]  # W is Hermitian.
    return _Levels(np.concatenate(levels), np.hstack(whitened), spectral)


def _quick_models(folds: Folds) -> Iterator[Callable[[], _Levels]]:
    """Try a few in turn. Whenever one is the best so far, yield what gives its levels."""
    short, leader = min(4, folds.products[ALL].short_order), ""
    for attempt in (partial(try_prediction, folds, short), partial(try_unsteady, folds)):
        attempt()
        best = folds.ranked()[0]
        if best.name != leader:
            leader = best.name
            yield partial(_by_filter, folds, best)
    if (spectral := search_spectral(folds)) and beats(spectral.score, best.score):
        yield partial(_by_spectral, folds, spectral)


def _pilot(Z: Array, width: int) -> tuple[Array, Array]:
    """First levels, and a mask of the bins without targets, from a fit that no one bin can dominate."""
    levels = energies(Z)
    keep = np.ones(len(levels), bool)
    for _ in range(2):
        products = LagProducts(Lags([_normalised(Z[:, keep], levels[keep])], width))
        pilot = products.fit(products.short_order, load=products.noise_power / 2)
        whitened = pilot(Z)
        levels = energies(pilot.adjoint(whitened))
        keep = _without_targets(whitened, width)
    return levels, keep


def weigh(Z: Array, width: int) -> tuple[Folds, bool, SpectralChoice | None]:
    """The snapshots to fit, brought to one level if they differ; whether they did; and any spectral model of them."""
    folds = Folds(Z, width)
    levels_found = (model() for model in _quick_models(folds))
    even = next((found for found in levels_found if _alike(found.levels)), None)
    if even is not None and _without_targets(even.whitened, width).all():
        return folds, False, even.spectral
    levels, keep = _pilot(Z, width)
    Z, levels = Z[:, keep], levels[keep]
    spectral = None
    for _ in range(2):
        if _alike(levels):
            break
        *_, best = _quick_models(Folds(_normalised(Z, levels), width))
        found = best()
        correction, spectral = found.levels, found.spectral
        levels = levels * correction
        if _alike(correction):
            break
    folds = Folds(Z if _alike(levels) else _normalised(Z, levels), width)
    return folds, not _alike(levels), spectral and search_spectral(folds)
