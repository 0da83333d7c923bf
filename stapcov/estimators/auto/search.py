"""The autoregressive families that `auto` searches, each by held-out likelihood."""

from functools import partial

import numpy as np

from stapcov.estimators.prediction.folds import ALL, Folds, beats, orders_for
from stapcov.estimators.structures.banded import Whitener, covariance_of
from stapcov.support.linalg import swap_axes

# In noise powers.
_LOADS = (0.0, 0.1, 0.5, 2.0, 8.0, 30.0, 100.0)
# The weight of the stationary window in a time-varying fit.
_POOLINGS = (0.0, 0.003, 0.03, 0.2, 0.7)
_LONGEST_TIME_VARYING = 6
# The channels in the window of a planar fit.
_SPANS = (2, 3, 5, 7, 9, 13, 17, 25, 33)
_FEWEST_CHANNELS = 5


def try_prediction(folds: Folds, order: int, pooling: float = 1, mirrored: int = 0, load: float = 0.1) -> float:
    name = f"stationary order={order}" if pooling == 1 else f"time-varying order={order} pooling={pooling:g}"
    if mirrored:
        name += " forward-backward"
    name += f" load={load:g}"
    products = folds.products
    loading = load * products[ALL].noise_power
    return folds.score(name, lambda fold: products[fold].fit(order, pooling, bool(mirrored), loading))


def try_unsteady(folds: Folds) -> float:
    """One short time-varying fit, which is far ahead of the stationary ones where the pulses are not alike."""
    return try_prediction(folds, min(folds.products[ALL].short_order, 2), pooling=0.003)


def search_stationary(folds: Folds) -> tuple[int, int]:
    """Returns the indices of the best order and load."""
    orders = orders_for(folds.steps)

    def score(mirrored: int, order: int, load: int) -> float:
        return try_prediction(folds, orders[order], 1, mirrored, _LOADS[1 + load])

    first = min(len(orders) - 1, 4)
    mirrored = folds.descend(partial(score, order=first, load=0), [0], [2])[0]
    if not folds.promising(score(mirrored, first, 0), patience=8):
        return first, 1
    order, load = folds.descend(partial(score, mirrored), (first, 0), (len(orders), len(_LOADS) - 1))
    for shorter in range(1, min(first, order)):  # Blending these in shrinks the far lags.
        score(mirrored, shorter, load)
    return order, 1 + load


def estimation_error(folds: Folds, order: int) -> float:
    """The unknowns of a stationary forward-backward fit over its equations: about the share of SCNR that it loses."""
    lags = orders_for(folds.steps)[order]
    return (lags + 1) * folds.width / (2 * folds.K * (folds.steps - lags))


def search_planar(folds: Folds, order: int, load: int) -> None:
    """Predict across pulses and channels at once, starting from the best stationary fit."""
    orders = orders_for(folds.steps)[1:]
    products = folds.products
    spans = [span for span in _SPANS if span < folds.width]
    if folds.width < _FEWEST_CHANNELS or not orders:
        return

    def score(span: int, order: int, load: int) -> float:
        pulses, channels, noise_powers = orders[order], spans[span], _LOADS[1 + load]
        name = f"planar order={pulses} channels={channels} load={noise_powers:g}"
        loading = noise_powers * products[ALL].noise_power
        return folds.score(name, lambda fold: products[fold].fit_planar(pulses, channels, True, loading))

    up_to_half_the_array = [span for span in spans if span <= folds.width / 2 + 1]
    first_span = len(up_to_half_the_array) - 1
    # This search has neither the first order nor the first load of the stationary one, so their indices are one less.
    first_order = min(max(order - 1, 2), len(orders) - 1)
    first_load = min(load - 1, 1)
    start = first_span, first_order, first_load
    if folds.promising(score(*start), patience=2):
        folds.descend(score, start, (len(spans), len(orders), len(_LOADS) - 1))


def search_time_varying(folds: Folds, order: int, load: int) -> None:
    """Start from the best stationary fit, and go on only if letting it vary helps."""
    orders = [order for order in orders_for(folds.steps) if order <= _LONGEST_TIME_VARYING]

    def score(pooling: int, load: int, order: int) -> float:
        return try_prediction(folds, orders[order], _POOLINGS[pooling], 0, _LOADS[load])

    first = min(order, 1)
    if not beats(score(-1, load, first), try_prediction(folds, orders[first], 1, 0, _LOADS[load])):
        return
    if folds.rival < np.inf and not folds.promising(score(1, load, len(orders) - 1), patience=2):
        return
    pooling, load = folds.descend(
        partial(score, order=first), (len(_POOLINGS) - 1, load), (len(_POOLINGS), len(_LOADS))
    )
    if folds.promising(score(pooling, load, first), patience=4):
        order = folds.descend(partial(score, pooling, load), [first], [len(orders)])[0]
        if order > first:  # A longer window may want more pooling.
            score(min(pooling + 1, len(_POOLINGS) - 1), load, order)


def search_across_channels(folds: Folds) -> None:
    """Predict each channel from its neighbours, which pays on a long uniform array whose pulses are few or uneven."""
    width = folds.width
    if width < 6 and width <= folds.steps:
        return
    across = Folds(swap_axes(folds.Z, folds.steps), folds.steps)
    search_stationary(across)
    best = across.ranked()[0]
    if folds.promising(best.score, patience=2):
        folds.score(
            best.name.replace("stationary", "across-channels"),
            lambda fold: Whitener.of(swap_axes(covariance_of(best.fit(fold).matrix()), width, square=True), width),
        )
