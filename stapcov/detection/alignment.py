"""Alignment: finding the clutter ridge's Doppler in each range bin.

Unless the array looks sideways, the ridge moves with the depression angle, and training over range smears it. A
polynomial over range starts from the mean Doppler of the transmit beam. It is then refined until one short prediction
filter fits all bins best, as it does when the ridge lies alike in all.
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
_BINS_A_DEGREE = 16  # Fewer would let the polynomial follow the speckle.
# A small part of the array and of the CPI shows the ridge well enough, and so does a short filter.
_CHANNELS = 8
_PULSES = 32
_ORDER = 3
_BEAM_TAPER = 4.0  # Kaiser's β for sidelobes of −30 dB, so that the main lobe's ground sets the mean Doppler.
_SMOOTHING_BINS = 11  # Enough for the mean Doppler to be unwrapped without a slip.
_MOST_STEPS = 6
_WORTH_A_STEP = 0.002  # In nats an element, so 0.01 dB of prediction error.
_LEAST_GAIN = 0.01  # Likewise. A curve that is fitted to a still ridge gains less.
# In Doppler cells over the stretch. Less is under a sixteenth of a cell in one training window.
_LEAST_DRIFT = 0.25


class _Aligned(NamedTuple):
    """Snapshots whose Doppler was lowered by a curve, and how well one prediction filter fits them all.

    Attributes:
        snapshots: (pulses · channels, bins), with the channels fastest.
        cost: The logarithm of the filter's prediction error.
    """

    curve: Array
    snapshots: Array
    whitener: Whitener
    cost: float


def _aligned(samples: Array, times: Array, curve: Array) -> _Aligned:
    """Lower the Doppler of (pulses, channels, bins) samples by a `curve` over the bins, and fit the filter."""
    _, channels, bins = samples.shape
    turns = np.exp(-2j * np.pi * np.outer(times, curve))
    snapshots = (samples * turns[:, None]).reshape(-1, bins)
    order = min(_ORDER, len(times) // 2)
    whitener = LagProducts(Lags([snapshots], channels)).fit(order)
    cost = -2 * np.log(whitener.diagonal[-channels:]).mean()
    return _Aligned(curve, snapshots, whitener, float(cost))


def _gauss_newton_step(aligned: _Aligned, times: Array, basis: Array) -> Array:
    """Return the change of the curve, within the (bins, terms) `basis`, that lowers the prediction error most."""
    whitener = aligned.whitener
    element_times = np.repeat(times, whitener.width)[:, None]
    whitened = whitener(aligned.snapshots)
    # How the errors change with a bin's Doppler, less the turn of their phase, which costs nothing.
    slopes = -2j * np.pi * (whitener(aligned.snapshots * element_times) - element_times * whitened)

    # The first window is whitened, and not predicted.
    errors = whitened[whitener.size :]
    slopes = slopes[whitener.size :]
    error_energies = energies(errors) + 1e-300
    slopes -= errors * (np.vecdot(errors.T, slopes.T) / error_energies)

    # Each bin counts by its relative error, so that bright ground does not outweigh the rest.
    steepness = np.sqrt(energies(slopes) / error_energies) + 1e-300
    gradient = np.vecdot(slopes.T, errors.T).real / error_energies
    coefficients = np.linalg.lstsq(basis * steepness[:, None], -gradient / steepness)[0]
    return basis @ coefficients


def _mean_dopplers(stretch: Stretch, samples: Array, times: Array) -> Array:
    """Return the transmit beam's mean Doppler in each bin, by the pulse-pair method: smoothed, and unwrapped."""
    plane = stretch.plane
    places = plane.geometry.along[plane.channels][:_CHANNELS]
    weights = plane.look[:_CHANNELS] * kaiser(places, _BEAM_TAPER)
    beam = weights[:, 0].conj() @ samples
    pulse_pairs = np.vecdot(beam[:-1].T, beam[1:].T)
    phasors = np.exp(1j * np.angle(pulse_pairs))
    smoothed = np.convolve(phasors, np.hanning(_SMOOTHING_BINS), "same")
    interval = np.median(np.diff(times))
    return np.unwrap(np.angle(smoothed)) / (2 * np.pi * interval)


def _polynomial_through(values: Array, basis: Array) -> Array:
    return basis @ np.linalg.lstsq(basis, values)[0]


def _unit_samples(stretch: Stretch, columns: Array) -> Array:
    """Return the part of some bins that is used, as (pulses, channels, bins), with unit energy in each bin."""
    samples = np.ascontiguousarray(stretch.cube[:_CHANNELS, :_PULSES, columns].swapaxes(0, 1))
    lengths = np.sqrt(energies(samples.reshape(-1, len(columns))))
    return samples / (lengths + 1e-300)


def ridge_doppler(stretch: Stretch) -> Array:
    """Return the ridge's Doppler in each bin, in cycles a pulse. It is all zero where no ridge is found that moves."""
    bins = stretch.X.shape[1]
    columns = np.flatnonzero(stretch.present)
    times = stretch.plane.times[:_PULSES]
    degrees = [degree for degree in _DEGREES if degree * _BINS_A_DEGREE <= len(columns)]
    if not degrees or len(times) <= _ORDER or np.median(np.diff(times)) <= 0:
        return np.zeros(bins)

    samples = _unit_samples(stretch, columns)
    basis = chebvander(np.linspace(-1, 1, bins), degrees[-1])[columns]
    mean_dopplers = _mean_dopplers(stretch, samples, times)
    still = _aligned(samples, times, np.zeros(len(columns)))
    curves = [_polynomial_through(mean_dopplers, basis[:, : degree + 1]) for degree in degrees]
    starts = [still, *(_aligned(samples, times, curve) for curve in curves)]
    best = min(starts, key=lambda start: start.cost)
    for _ in range(_MOST_STEPS):
        cost_before = best.cost
        best = _aligned(samples, times, best.curve + _gauss_newton_step(best, times, basis))
        if best.cost > cost_before - _WORTH_A_STEP:
            break

    gains_little = best.cost > still.cost - _LEAST_GAIN
    moves_little = np.ptp(best.curve) < _LEAST_DRIFT * stretch.plane.cells[0]
    if gains_little or moves_little:
        return np.zeros(bins)
    offset = np.median(mean_dopplers - best.curve)  # The filter fits any common shift equally well.
    return np.interp(np.arange(bins), columns, best.curve) + offset
