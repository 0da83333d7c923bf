"""The clutter ridge's Doppler over range.

Unless the array looks sideways, the ridge moves with the depression angle, and training over range smears it.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from stapcov.detection.tapers import kaiser
from stapcov.detection.types import Stretch
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.structures.banded import Whitener
from stapcov.support.linalg import Array, energies

# A polynomial of degree 8 follows cos(depression) to a fiftieth of a cell, from 1.1 times the altitude on.
_DEGREES = (1, 3, 8)
_BINS_A_DEGREE = 16
# A small part of the array shows the ridge well enough, and so does a short filter.
_CHANNELS, _PULSES, _ORDER = 8, 32, 3
_MOST_STEPS = 6
# In nats an element: what is worth a further step, and what shows that the ridge moves at all.
_WORTH_A_STEP, _MOVES = 0.002, 0.01
# In Doppler cells over the stretch. Less is under a sixteenth of a cell in one training window.
_LEAST_DRIFT = 0.25


class _Fit(NamedTuple):
    """A curve, the samples that it aligns, their prediction filter, and the logarithm of its error."""

    curve: Array
    Z: Array
    whitener: Whitener
    cost: float


def _fit(samples: Array, times: Array, curve: Array) -> _Fit:
    """For (pulses, channels, bins) samples."""
    width = samples.shape[1]
    Z = (samples * np.exp(-2j * np.pi * np.outer(times, curve))[:, None]).reshape(-1, len(curve))
    whitener = LagProducts(Lags([Z], width)).fit(min(_ORDER, len(times) // 2))
    return _Fit(curve, Z, whitener, -2 * float(np.log(whitener.diagonal[-width:]).mean()))


def _step(fit: _Fit, times: Array, basis: Array) -> Array:
    """Gauss-Newton on the prediction error. That is least where the ridge lies, however its power is spread."""
    whitener, ramp = fit.whitener, np.repeat(times, fit.whitener.width)[:, None]
    errors = whitener(fit.Z)[whitener.size :]
    slopes = -2j * np.pi * (whitener(fit.Z * ramp) - ramp * whitener(fit.Z))[whitener.size :]
    sizes = energies(errors) + 1e-300
    slopes -= errors * (np.vecdot(errors.T, slopes.T) / sizes)
    steepness = np.sqrt(energies(slopes) / sizes) + 1e-300
    wanted = -np.vecdot(slopes.T, errors.T).real / (sizes * steepness)
    return np.linalg.lstsq(basis * steepness[:, None], wanted)[0]


def _centroids(beam: Array, times: Array) -> Array:
    """The mean Doppler of a beam (pulses, bins), from its lag-one phase: smoothed over range, and unwrapped."""
    phasors = np.exp(1j * np.angle(np.vecdot(beam[:-1].T, beam[1:].T)))
    return np.unwrap(np.angle(np.convolve(phasors, np.hanning(11), "same"))) / (2 * np.pi * np.median(np.diff(times)))


def ridge_doppler(stretch: Stretch) -> Array:
    """For each bin, in cycles a pulse. It is all zero where no ridge is found that moves."""
    plane, columns, unmoved = stretch.plane, np.flatnonzero(stretch.present), no_alignment(stretch)
    degrees = [degree for degree in _DEGREES if degree * _BINS_A_DEGREE <= len(columns)]
    times = plane.times[:_PULSES]
    if not degrees or len(times) < 4 or np.median(np.diff(times)) <= 0:
        return unmoved
    samples = np.ascontiguousarray(stretch.cube[:_CHANNELS, :_PULSES, columns].swapaxes(0, 1))
    samples /= np.sqrt(energies(samples.reshape(-1, len(columns)))) + 1e-300
    everywhere = chebvander(np.linspace(-1, 1, len(unmoved)), degrees[-1])
    basis = everywhere[columns]
    steering = plane.look[:_CHANNELS] * kaiser(plane.geometry.along[plane.channels][:_CHANNELS], 4)
    centroids = _centroids(steering[:, 0].conj() @ samples, times)
    curves = (basis[:, : degree + 1] @ np.linalg.lstsq(basis[:, : degree + 1], centroids)[0] for degree in degrees)
    still = _fit(samples, times, 0 * centroids)
    best = min([still, *(_fit(samples, times, curve) for curve in curves)], key=lambda fit: fit.cost)
    for _ in range(_MOST_STEPS):
        last, best = best, _fit(samples, times, best.curve + basis @ _step(best, times, basis))
        if best.cost > last.cost - _WORTH_A_STEP:
            break
    if best.cost > still.cost - _MOVES or np.ptp(best.curve) < _LEAST_DRIFT * plane.cells[0]:
        return unmoved
    curve = np.interp(np.arange(len(unmoved)), columns, best.curve)
    offset = np.median(centroids - best.curve)  # The filter leaves it open.
    return curve + offset


def no_alignment(stretch: Stretch) -> Array:
    return np.zeros(stretch.X.shape[1])
