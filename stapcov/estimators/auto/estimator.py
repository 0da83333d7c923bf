"""`auto`: a blend of autoregressive and spectral models, weighted by held-out likelihood."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from stapcov.estimators.auto import search
from stapcov.estimators.auto.blend import stack
from stapcov.estimators.auto.floor import SMALL, eigenvalue_sample, floored, noise_floor
from stapcov.estimators.auto.misfit import misfit_of
from stapcov.estimators.auto.settled import stationary_model
from stapcov.estimators.auto.spectral import SpectralChoice, search_spectral
from stapcov.estimators.auto.weighting import weigh
from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.estimate import Estimate, amended
from stapcov.estimators.fitting.lost import ROUNDING, refilled
from stapcov.estimators.fitting.noise import refined_noise
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.filtering import Filtering
from stapcov.estimators.prediction.folds import ALL, Folds, beats
from stapcov.estimators.prediction.lag_products import LagProducts
from stapcov.estimators.structures.banded import Banded, Whitener
from stapcov.estimators.structures.base import Structure
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import energies, swap_axes
from stapcov.support.machine import usable_memory
from stapcov.support.spelling import setting

_WORTH_A_FLOOR = 0.03  # With less overfit than this, the noise floor gains under 0.04 dB.
_WORTH_A_FLOOR_IF_LONG = 0.07  # A model of many pulses has less to gain from it.
_LONG = 48  # So many pulses are many.
# A family that beats the stationary ones by this many nats an element shows that the pulses are not alike.
_UNSTEADY = 0.02
# A planar fit can win back only a part of the stationary one's estimation error, and this much costs 0.1 dB.
_WORTH_PLANAR = 0.025
_LOST = 0.1  # Of the noise power of short windows. No estimation error takes the floor so far under it.
_MANY_ORDERS = 32  # In steps.
# Beyond this size no blend is made that needs p × p matrices.
_LARGEST_DENSE = 4096


class _Choice(NamedTuple):
    structure: Structure
    noise_power: float
    model: str
    weight: float = 1.0
    blended: int = 1


def _search_banded(folds: Folds, spectral: SpectralChoice | None) -> tuple[SpectralChoice | None, bool]:
    """Try the families that need no p × p matrix. Returns any spectral rival, and whether more may be gained."""
    small, folds.rival = folds.p <= SMALL, spectral.score if spectral else np.inf
    if small and folds.steps >= _MANY_ORDERS:  # Where this is far ahead, it spares the climb through long orders.
        search.try_unsteady(folds)
    order, load = search.search_stationary(folds)
    if small or search.estimation_error(folds, order) > _WORTH_PLANAR:
        search.search_planar(folds, order, load)
    best = folds.ranked()[0]
    stationary = next((each.score for each in folds.ranked() if not each.name.startswith("time-varying")), np.inf)
    misfit = misfit_of(folds.Z, best.fit(ALL))
    if misfit.is_negligible and best.score == stationary and spectral is None:
        return None, False
    spectral = spectral or search_spectral(folds)
    folds.rival = spectral.score if spectral and beats(spectral.score, best.score) else np.inf
    search.search_time_varying(folds, order, load)
    unsteady = min(folds.ranked()[0].score, folds.rival) < stationary - _UNSTEADY * folds.p
    return spectral, small or unsteady or misfit.is_plain


def _search_dense(folds: Folds, spectral: SpectralChoice | None, wanted: bool) -> SpectralChoice | None:
    """Add the candidates that need p × p matrices. Returns the spectral model if it is to be used alone."""
    if folds.p > SMALL and (folds.p > _LARGEST_DENSE or 30 * 16 * folds.p**2 > usable_memory()):
        return spectral if folds.rival < folds.ranked()[0].score else None
    if (wanted or folds.width > folds.steps) and folds.promising(folds.ranked()[0].score, patience=4):
        search.search_across_channels(folds)
    best = folds.ranked()[0].score
    if spectral is None or not folds.promising(best, patience=2):
        return spectral
    if (wanted or folds.rival < best) and folds.promising(spectral.score, patience=2):
        width, fit = folds.width, spectral.fit
        folds.score(spectral.name, lambda fold: Whitener.of(fit(fold).matrix(), width))
    return None


def _blend(folds: Folds, scale: float) -> _Choice:
    candidates = [candidate for candidate in folds.ranked() if folds.promising(candidate.score, patience=2)]
    weights = stack(folds, candidates)
    used = [(float(weights[index]), candidates[index]) for index in np.flatnonzero(weights)]
    whitener = Whitener.blend((weight, candidate.fit(ALL)) for weight, candidate in used)
    held_out = np.tensordot(weights[weights > 0], [candidate.whitened for _, candidate in used], 1)
    in_sample = sum(energies(whitener(part)).sum() for part in folds.scored.values())
    overfit, products = float(np.log(energies(held_out).sum() / in_sample)), folds.products[ALL]
    # Data with next to no noise needs the floor to stay positive definite.
    worth = _WORTH_A_FLOOR_IF_LONG if folds.steps >= _LONG and folds.p > SMALL else _WORTH_A_FLOOR
    if overfit > worth or products.noise_power < 1e-9 * products.power:
        whitener, noise = floored(whitener, products.noise_power, overfit)
    else:
        noise = noise_floor(eigenvalue_sample(whitener), products.noise_power, overfit)
    structure = Banded(whitener.scaled(1 / scale))
    return _Choice(structure, noise * scale**2, candidates[int(weights.argmax())].name, float(weights.max()), len(used))


def _alone(spectral: SpectralChoice, folds: Folds, scale: float) -> _Choice:
    model = spectral.fit(ALL)
    structure = model.reordered(folds.steps, scale)
    return _Choice(structure, min(folds.products[ALL].noise_power, model.level) * scale**2, spectral.name)


def _noise_of_the_rest(products: LagProducts) -> float:
    """Estimate the noise power in short windows, less any dimensions that a copied channel leaves empty in them."""
    spectrum, windows = products.short_spectrum, products.K * (products.steps - products.short_order)
    kept = spectrum[spectrum > ROUNDING * spectrum[0]]
    return (
        refined_noise(kept, len(kept), windows)
        if len(spectrum) > len(kept) >= len(spectrum) / 2
        else products.noise_power
    )


@dataclass(frozen=True)
class Auto(Filtering):
    """A held-out blend of models: fewest snapshots, no tuning."""

    name = "auto"
    details: ClassVar = {
        "model": str,
        "model_weight": float,
        "models_blended": int,
        "bins_weighted": bool,
        "bins_set_aside": int,
    }

    def settled(self, data: Training) -> Estimator:
        return stationary_model(data, _UNSTEADY) or self

    def fit(self, data: Training) -> Estimate:
        if data.K < 2:
            raise StapcovError(
                f"auto needs 2 snapshots, to hold one out. Raise K, or use {setting('estimator', 'diagonal-loading')}."
            )
        Z = swap_axes(data.X, data.channels)
        scale = float(np.sqrt(energies(Z).mean() / data.p))
        folds, weighted, spectral = weigh(Z * (1 / scale), data.channels)
        spectral = _search_dense(folds, *_search_banded(folds, spectral))
        choice = _blend(folds, scale) if spectral is None else _alone(spectral, folds, scale)
        # A lost dimension would pass for the noise floor, and weights would find endless gain in it.
        rest = _noise_of_the_rest(folds.products[ALL]) * scale**2
        if choice.noise_power < _LOST * rest and (whole := refilled(data.X, data.channels, rest)) is not None:
            return amended(self.fit(Training(whole, data.channels)), noise_power=rest)
        values = choice.model, choice.weight, choice.blended, weighted, data.K - folds.K
        return Estimate(
            choice.structure, float(choice.noise_power), details=dict(zip(self.details, values, strict=True))
        )
