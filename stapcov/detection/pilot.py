"""A quick model of the clutter, for the steps that must not depend on the user's choice of estimator."""

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.estimators.auto.settled import LIGHT_LOAD, sharp_order
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.prediction.stationary import fit_stationary
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, swap_axes

_ORDER_IF_STAGGERED = 4
_LOADED_WINDOW = 112  # Elements. A heavy load makes the notch wide, so a longer filter would gain nothing.


def pilot(plane: Plane, X: Array, load: float = LIGHT_LOAD) -> Banded:
    """Linear prediction along the pulses, from snapshots that are not blank, with a `load` in noise powers."""
    return pilot_and_noise(plane, X, load)[0]


def pilot_and_noise(plane: Plane, X: Array, load: float = LIGHT_LOAD) -> tuple[Banded, float]:
    """The `pilot` of some snapshots, and their noise power."""
    channels, pulses = plane.shape
    order = sharp_order(channels, pulses, X.shape[1])
    if pulses < 3 or np.ptp(np.diff(plane.times)) == 0:
        order = min(-(-2 * order // 3), max(_LOADED_WINDOW // channels - 1, 2) if load > 1 else order)
        return fit_stationary(X, channels, order, False, load)
    products = LagProducts(Lags([swap_axes(X, channels)], channels))
    whitener = products.fit(min(order, _ORDER_IF_STAGGERED), pooling=0, load=max(load, 1) * products.noise_power)
    return Banded(whitener), products.noise_power
