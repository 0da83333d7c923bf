"""Each channel's gain and phase, from the clutter.

At one Doppler the ground lies in one direction, so the phase from a channel to the next is that direction's, plus the
channels' own. Unlike an eigenvector, that step also holds where the ground is wide or two ridges cross.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import azimuth_axis
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, decibels, energies, power
from stapcov.support.spelling import setting

_BINS = 256  # At most so many are used, spread over range.
_PULSES = 32  # Only the first so many are used.
_SIGNIFICANT = 50.0  # A step's squared sum over its variance. Its error is then 6° at the most.
_FINE = 16  # Directions in a resolution cell.
_ON_A_LINE = np.radians(8)  # Half of the phases this near a line, or half a turn off it, show which line is meant.


class _Measured(NamedTuple):
    """What the clutter shows of the channels.

    Attributes:
        vector: (channels,): what the array gives for some one direction.
        steps: (channels − 1,): the steps of the ground as a whole, each Doppler counting by its power.
    """

    vector: Array
    steps: Array


def _steps(vectors: Array) -> Array:
    """Each channel times the conjugate of the one before it."""
    return vectors[1:] * vectors[:-1].conj()


def _spectra(cube: Array) -> Array:
    """(channels, Dopplers, bins): the Doppler spectra of some of the bins, each bin scaled to an energy of 1."""
    stride = math.ceil(cube.shape[2] / _BINS)
    cube = cube[:, :_PULSES, ::stride]
    bin_energies = energies(cube.reshape(-1, cube.shape[2]))
    cube = cube / np.sqrt(bin_energies + 1e-300)
    window = np.hanning(cube.shape[1] + 2)[1:-1]
    return scipy.fft.fft(cube * window[:, None], axis=1)


def _turns(ideal: Array, steps: Array, reference: int) -> Array:
    """(channels − 1, Dopplers): the ideal steps from the direction of one Doppler to that of each other.

    The channels' own phases drop out of the ratio of two Dopplers' `steps`.
    """
    ideal_steps = _steps(ideal / np.abs(ideal))
    middle = ideal.shape[1] // 2
    possible_turns = ideal_steps * ideal_steps[:, [middle]].conj()
    measured_turns = steps * steps[:, [reference]].conj()
    agreement = (measured_turns.T @ possible_turns.conj()).real
    return possible_turns[:, agreement.argmax(axis=1)]


def _measure(ideal: Array, cube: Array) -> _Measured | None:
    """Measure the channels on the clutter, or give None if there is none that they share.

    `ideal` (channels, directions) are steering vectors of channels that are neighbours in order, evenly spread.
    """
    spectra = _spectra(cube)
    products = _steps(spectra)
    steps = products.sum(axis=2)
    variances = power(products).sum(axis=2)
    is_significant = power(steps) > _SIGNIFICANT * variances
    weights = is_significant.mean(axis=0) * np.abs(steps).sum(axis=0)
    if len(cube) < 2 or not weights.any():
        return None

    in_use = np.where(weights > 0, 1.0, 0.0)  # A product with it sums over the Dopplers that hold clutter.
    turned_to_the_strongest = steps * _turns(ideal, steps, int(weights.argmax())).conj()
    total = turned_to_the_strongest @ in_use
    total_variances = variances @ in_use
    if (power(total) < _SIGNIFICANT * total_variances).any():
        return None
    phases = np.r_[0, np.cumsum(np.angle(total))]
    amplitudes = np.sqrt(power(spectra).sum(axis=2) @ in_use)
    return _Measured(amplitudes * np.exp(1j * phases), steps @ in_use)


def straightness(ideal: Array, cube: Array) -> float:
    """The largest share of an echo from the ground that one of the `ideal` vectors takes up, or 1 without clutter."""
    measured = _measure(ideal, cube) if len(cube) >= 3 else None
    if measured is None:
        return 1.0
    taken_up = power(measured.vector.conj() @ ideal) / energies(ideal)
    return float(taken_up.max() / power(measured.vector).sum())


def directions(geometry: Geometry) -> Array:
    """(channels, directions): steering vectors that lie close together, over all that the array tells apart."""
    axis = azimuth_axis(geometry)
    count = 2 * round(_FINE / 2 * (axis.high - axis.low) / axis.cell) + 1
    return geometry.spatial(axis.value(np.linspace(axis.low, axis.high, count)))


def _within_the_beam(ideal: Array, direction: int) -> Array:
    """The directions within the half-power beam of one."""
    ideal_energies = energies(ideal)
    overlaps = power(ideal[:, direction].conj() @ ideal)
    return np.flatnonzero(overlaps > 0.5 * ideal_energies * ideal_energies[direction])


def _phase_spreads(phasors: Array) -> Array:
    """Give, for each direction of (channels, directions) phasors, the angle within which most channels agree.

    A channel that is half a turn off, as with a swapped cable, counts as agreeing.
    """
    channels = len(phasors)
    doubled = phasors**2
    offsets = np.abs(np.angle(doubled[:, None] * doubled.conj())) / 2
    rank = min(max(2, 2 * channels // 3), channels - 1)
    return np.sort(offsets, axis=0)[rank].min(axis=0)


def calibrate(geometry: Geometry, cube: Array) -> Array:
    """The channels' complex gains over the geometry's, from (channels, pulses, bins) samples. A dead channel has 1.

    A phase that is linear over the array cannot be told from crab. It is settled by taking the ground's power to be
    centred where the radar looks, unless most channels agree on a line near that.
    """
    order = np.argsort(geometry.along, kind="stable")
    is_live = np.asarray(cube.any(axis=(1, 2)))
    live = order[is_live[order]]
    ideal = directions(geometry)[live]
    measured = _measure(ideal, cube[live]) if len(live) else None
    if measured is None:
        raise StapcovError(
            f"{setting('calibrate', True)} needs clutter that neighbouring channels share, and finds none. "
            f"Leave it out, leave a dead channel out with {setting('channels')}, "
            f"or give measured vectors with {setting('steering')}."
        )

    # Each column is the gains if the measured vector is that of one direction.
    candidates = measured.vector[:, None] / ideal
    phasors = candidates / np.abs(candidates)
    look = geometry.spatial([geometry.look])[live, 0]
    steps_if_centred = measured.steps * _steps(look).conj()
    best = int((steps_if_centred.conj() @ _steps(phasors)).real.argmax())

    near = _within_the_beam(ideal, best)
    spreads = _phase_spreads(phasors[:, near])
    if len(live) > 3 and spreads.min() < _ON_A_LINE:
        best = near[spreads.argmin()]

    chosen = candidates[:, best]
    gains = np.ones(len(cube), complex)
    usual_size, first_phase = np.median(np.abs(chosen)), np.angle(chosen[0])
    gains[live] = chosen / usual_size * np.exp(-1j * first_phase)
    return gains


def _written(values: Array) -> str:
    return " ".join(f"{value + 0.0:g}" for value in values)  # Adding 0 turns -0 into 0.


def describe_gains(gains: Array) -> str:
    sizes = _written(decibels(power(gains)).round(1))
    phases = _written(np.angle(gains, deg=True).round())
    return f"gains {sizes} dB; phases {phases} deg. A phase that is linear over the array cannot be told from crab"
