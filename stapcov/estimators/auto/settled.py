"""`auto` for a search: one model, chosen for a stretch of range and fitted again for each block in it."""

from dataclasses import dataclass

import numpy as np

from stapcov.estimators.auto import search
from stapcov.estimators.auto.spectral import search_spectral
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.filtering import Filtering
from stapcov.estimators.prediction.folds import Folds, beats
from stapcov.estimators.prediction.stationary import fit_stationary
from stapcov.support.linalg import energies, swap_axes

# Unknowns over equations, which is about the share of SINR lost to estimation error: here 0.3 dB.
_MOST_ERROR = 0.07
# Past this many elements in a window, its factorisation costs more than all else in a block.
_LARGEST_WINDOW = 256
LIGHT_LOAD = 0.1  # In noise powers: the least that the search tries.
# With fewer snapshots, the blend of several families gains more than a fraction of a dB.
_FEWEST = 48


def sharp_order(channels: int, pulses: int, K: int) -> int:
    """The longest filter that K snapshots can afford.

    Held-out likelihood would choose a shorter one, since the edge of the notch is a small part of the plane. But
    slow movers lie there, and only a long filter makes that edge steep.
    """

    def is_affordable(order: int) -> bool:
        unknowns = (order + 1) * channels
        equations = K * (pulses - order)
        return unknowns <= min(_MOST_ERROR * equations, _LARGEST_WINDOW)

    affordable = filter(is_affordable, range(1, pulses // 2 + 1))
    return max(affordable, default=min(1, pulses // 2))


@dataclass(frozen=True)
class Sharp(Filtering):
    """Linear prediction of the `sharp_order`, forward and backward if `mirrored`."""

    name = "auto"
    mirrored: bool

    def fit(self, data: Training) -> Estimate:
        snapshots = 2 * data.K if self.mirrored else data.K
        order = sharp_order(data.channels, data.pulses, snapshots)
        structure, noise = fit_stationary(data.X, data.channels, order, self.mirrored, LIGHT_LOAD)
        averaging = " forward-backward" if self.mirrored else ""
        model = f"stationary order={order}{averaging} load={LIGHT_LOAD:g}"
        return Estimate(structure, noise, details={"model": model, "model_weight": 1.0, "models_blended": 1})


def stationary_model(data: Training, lead: float) -> Sharp | None:
    """None if snapshots are too few, or if a model with less structure leads by `lead` nats an element."""
    if data.K < _FEWEST:
        return None
    Z = swap_axes(data.X, data.channels)
    folds = Folds(Z / np.sqrt(energies(Z)), data.channels)
    order = min(sharp_order(data.channels, data.pulses, data.K), 6)
    plain, mirrored = (search.try_prediction(folds, order, mirrored=each) for each in (0, 1))
    best, spectral = min(plain, mirrored), search_spectral(folds)
    if min(search.try_unsteady(folds), spectral.score if spectral else np.inf) < best - lead * folds.p:
        return None
    return Sharp(beats(mirrored, plain))
