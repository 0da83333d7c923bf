"""`autoregressive`: band the inverse, by regressing each pulse's channels on the pulses before it."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.filtering import Filtering
from stapcov.estimators.prediction.folds import Folds, orders_for, walk_downhill
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.structures.banded import Banded, Whitener
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import complex_normal, energies, swap_axes
from stapcov.support.options import NON_NEGATIVE, choice, integer, option
from stapcov.support.spelling import setting


def _loading(products: LagProducts, order: int, stationary: bool, load: float | None) -> float:
    if load is None:
        samples = products.K * (products.steps - order if stationary else 1)
        load = 1.0 if samples < 2 * (order + 1) * products.width else 0.0
    return load * products.noise_power


def _whitener(products: LagProducts, order: int, stationary: bool, load: float | None) -> Whitener:
    return products.fit(order, float(stationary), load=_loading(products, order, stationary, load))


def _choose_order(data: Training, stationary: bool, load: float | None) -> int:
    if data.K < 2:
        raise StapcovError("choosing an order needs 2 snapshots, to hold one out. Raise K, or give order=N.")
    folds, orders = Folds(swap_axes(data.X, data.channels), data.channels, thrifty=False), orders_for(data.pulses)
    fit, products = partial(_whitener, stationary=stationary, load=load), folds.products

    def score(index: int) -> float:
        return folds.score(str(index), lambda fold: fit(products[fold], orders[index]))

    return orders[walk_downhill(score, [min(len(orders) - 1, 3)], [len(orders)])[0]]


def _is_singular(whitener: Whitener) -> bool:
    """Whether rounding would make its covariance so. A few coloured probes give the trace of that."""
    probes = complex_normal(np.random.default_rng(0), whitener.p, 4)
    with np.errstate(over="ignore", invalid="ignore"):
        trace = energies(whitener.colour(probes)).mean()
    for _ in range(2):  # Toward the largest eigenvalue of the inverse.
        probes = whitener.adjoint(whitener(probes / np.sqrt(energies(probes))))
    return not trace * np.sqrt(energies(probes).max()) < 1e15


@dataclass(frozen=True)
class Autoregressive(Filtering):
    """A banded inverse: each pulse regressed on those before it."""

    name = "autoregressive"
    details: ClassVar = {"order": int, "form": str, "loading": float}

    order: int | None = option(None, integer(0), "The pulses to regress on; else chosen from the data")
    form: str = option("stationary", choice("stationary", "time-varying"), "stationary or time-varying")
    load: float | None = option(None, NON_NEGATIVE, "In noise powers; else 0, or 1 where samples are scarce")

    def fit(self, data: Training) -> Estimate:
        order, load, stationary = self.order, self.load, self.form == "stationary"
        if order is None:
            order = _choose_order(data, stationary, load)
        elif order >= data.pulses:
            raise StapcovError(
                f"order={order} needs more pulses than the {data.pulses} that there are. "
                f"Use at most {data.pulses - 1}, or leave the order to be chosen."
            )
        products = LagProducts(Lags([swap_axes(data.X, data.channels)], data.channels))
        try:
            whitener = _whitener(products, order, stationary, load)
        except np.linalg.LinAlgError:
            whitener = None
        if whitener is None or _is_singular(whitener):
            raise StapcovError(
                f"the fit of order {order} is singular for K = {data.K}. "
                f"Use a lower order, load=1, or {setting('estimator', 'auto')}."
            )
        return Estimate(
            Banded(whitener),
            # Pooled windows take clutter that varies from pulse to pulse for noise.
            products.noise_power if stationary else min(products.noise_power, data.noise_power("refined")),
            details={"order": order, "form": self.form, "loading": _loading(products, order, stationary, load)},
        )
