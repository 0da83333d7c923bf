"""Each channel's gain and phase, from the clutter.

At one Doppler the ground lies in one direction, so the phase from a channel to the next is that direction's, plus the
channels' own. Unlike an eigenvector, that step also holds where the ground is wide or two ridges cross.
"""

import numpy as np
import scipy.fft

from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import azimuth_axis
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, decibels, energies, power
from stapcov.support.spelling import setting

_BINS, _PULSES = 256, 32
_SIGNIFICANT = 50.0  # A step's squared sum over its variance. Its error is then 6° at the most.
_FINE = 16  # Directions in a resolution cell.
_ON_A_LINE = np.radians(8)  # Half of the phases this near a line, or half a turn off it, show which line is meant.


def _steps(vectors: Array) -> Array:
    return vectors[1:] * vectors[:-1].conj()


def _measure(ideal: Array, cube: Array) -> tuple[Array, Array, Array] | None:
    """A vector that the array gives for some direction; and each Doppler's step, and its power. None without clutter.

    `ideal` (channels, directions) are steering vectors of channels that are neighbours in order, evenly spread.
    """
    cube = cube[:, :_PULSES, :: -(-cube.shape[2] // _BINS)]
    cube = cube / np.sqrt(energies(cube.reshape(-1, cube.shape[2])) + 1e-300)
    spectra = scipy.fft.fft(cube * np.hanning(cube.shape[1] + 2)[1:-1, None], axis=1)
    powers, products = power(spectra).sum(axis=2), _steps(spectra)
    steps, variances = products.sum(axis=2), power(products).sum(axis=2)
    weights = (power(steps) > _SIGNIFICANT * variances).mean(axis=0) * np.abs(steps).sum(axis=0)
    if len(cube) < 2 or not weights.any():
        return None
    # Turn each Doppler's steps to the direction of the strongest, where their own phases drop out.
    strongest, relative = weights.argmax(), _steps(ideal / np.abs(ideal))
    relative = relative * relative[:, [ideal.shape[1] // 2]].conj()
    turns = relative[:, ((steps * steps[:, [strongest]].conj()).T @ relative.conj()).real.argmax(axis=1)]
    total = (steps * turns.conj()) @ (weights > 0)
    if (power(total) < _SIGNIFICANT * (variances @ (weights > 0))).any():
        return None
    phases = np.r_[0, np.cumsum(np.angle(total))]
    return np.sqrt(powers @ (weights > 0)) * np.exp(1j * phases), steps, weights


def straightness(ideal: Array, cube: Array) -> float:
    """The largest share of an echo from the ground that one of the `ideal` vectors takes up, or 1 without clutter."""
    if len(cube) < 3 or (measured := _measure(ideal, cube)) is None:
        return 1.0
    return float((power(measured[0].conj() @ ideal) / energies(ideal)).max() / power(measured[0]).sum())


def directions(geometry: Geometry) -> Array:
    """(channels, directions): steering vectors that lie close together, over all that the array tells apart."""
    axis = azimuth_axis(geometry)
    count = 2 * round(_FINE / 2 * (axis.high - axis.low) / axis.cell) + 1
    return geometry.spatial(axis.value(np.linspace(axis.low, axis.high, count)))


def calibrate(geometry: Geometry, cube: Array) -> Array:
    """The channels' complex gains over the geometry's, from (channels, pulses, bins) samples. A dead channel has 1.

    A phase that is linear over the array cannot be told from crab. It is settled by taking the ground's power to be
    centred where the radar looks, unless most channels agree on a line near that.
    """
    order, gains = np.argsort(geometry.along, kind="stable"), np.ones(len(cube), complex)
    live = order[np.asarray(cube.any(axis=(1, 2)))[order]]
    ideal, look = directions(geometry)[live], geometry.spatial([geometry.look])[live]
    if not len(live) or (measured := _measure(ideal, cube[live])) is None:
        raise StapcovError(
            f"{setting('calibrate', True)} needs clutter that neighbouring channels share, and finds none. Leave it "
            f"out, leave a dead channel out with {setting('channels')}, or give measured vectors with "
            f"{setting('steering')}."
        )
    vector, steps, weights = measured
    # Each column is the gains if the measured vector is that of one direction.
    candidates = vector[:, None] / ideal
    centre = steps @ (weights > 0) * _steps(look)[:, 0].conj()
    best = (centre.conj() @ _steps(candidates / np.abs(candidates))).real.argmax()
    near = np.flatnonzero(power(ideal[:, best].conj() @ ideal) > 0.5 * energies(ideal) * energies(ideal)[best])
    doubled = (candidates[:, near] / np.abs(candidates[:, near])) ** 2
    offsets = np.abs(np.angle(doubled[:, None] * doubled.conj())) / 2
    spreads = np.sort(offsets, axis=0)[min(max(2, 2 * len(live) // 3), len(live) - 1)].min(axis=0)
    if len(live) > 3 and spreads.min() < _ON_A_LINE:
        best = near[spreads.argmin()]
    own = candidates[:, best]
    gains[live] = own / np.median(np.abs(own)) * np.exp(-1j * np.angle(own[0]))
    return gains


def describe_gains(gains: Array) -> str:
    sizes, phases = (
        " ".join(f"{value + 0.0:g}" for value in each)
        for each in (decibels(power(gains)).round(1), np.angle(gains, deg=True).round())
    )
    return f"gains {sizes} dB; phases {phases} deg. A phase that is linear over the array cannot be told from crab"
