"""The pilot: a quick model of a stretch's clutter, for the steps that must not depend on the user's estimator."""

import math
from typing import NamedTuple

import numpy as np

from stapcov.detection.cfar import os_level
from stapcov.detection.plane import Plane
from stapcov.detection.types import Stretch
from stapcov.estimators.auto.settled import LIGHT_LOAD, sharp_order
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.prediction.stationary import fit_stationary
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, columns_of, swap_axes

_LOADED_WINDOW = 112  # Elements. A heavy load makes the notch wide, so a longer filter would gain nothing.
_ORDER_IF_STAGGERED = 4  # Each pulse then needs a filter of its own, which has far fewer samples to learn from.
_MOST_SAMPLES = 1 << 18  # They leave a pilot an error of estimation under 0.1 dB.


class Pilot(NamedTuple):
    """A prediction filter along the pulses, and the noise power of the snapshots that trained it."""

    model: Banded
    noise_power: float


def _fit_staggered(X: Array, channels: int, order: int, load: float) -> Pilot:
    products = LagProducts(Lags([swap_axes(X, channels)], channels))
    whitener = products.fit(order, pooling=0, load=max(load, 1) * products.noise_power)
    return Pilot(Banded(whitener), products.noise_power)


def fit_pilot(plane: Plane, X: Array, load: float = LIGHT_LOAD) -> Pilot:
    """Fit a pilot to snapshots that are not blank. Under a heavy `load`, in noise powers, it misses weak ground."""
    channels, pulses = plane.shape
    order = sharp_order(channels, pulses, X.shape[1])
    is_staggered = pulses > 2 and np.ptp(np.diff(plane.times)) > 0
    if is_staggered:
        return _fit_staggered(X, channels, min(order, _ORDER_IF_STAGGERED), load)
    if load > 1:
        order = min(order, max(_LOADED_WINDOW // channels - 1, 2))
    return Pilot(*fit_stationary(X, channels, order, False, load))


def pilot_of(stretch: Stretch, training: Array, load: float = LIGHT_LOAD) -> Pilot:
    """Fit a pilot to the `training` columns of a stretch, or to an even choice of them if they are very many."""
    step = math.ceil(len(training) * len(stretch.X) / _MOST_SAMPLES)
    return fit_pilot(stretch.plane, columns_of(stretch.X, training[::step]), load)


class Maps(NamedTuple):
    """A stretch through a pilot's matched filter.

    Attributes:
        gains: (F, A), the SINR that a mover of unit power has in each beam.
        ratios: (F, A, bins), each bin's power in each beam over that beam's level.
    """

    gains: Array
    ratios: Array


def maps_of(stretch: Stretch, pilot: Pilot, quantile: float) -> Maps:
    """Filter all bins of a stretch. Each beam's level is taken from that `quantile` of its powers over range."""
    beams = stretch.plane.beams
    gains = pilot.model.gains(beams)
    powers = pilot.model.amf(beams, stretch.X, gains)
    levels = os_level(columns_of(powers, np.flatnonzero(stretch.present)), quantile)
    powers /= levels[..., None]
    return Maps(gains, powers)
