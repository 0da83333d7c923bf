"""Measuring the range sidelobes of compact echoes.

A sidelobe is a scaled copy of the snapshot in which its echo peaks. So that snapshot is what is subtracted, and no
error of the channels, the pulses or a fitted Doppler can leave a part of the sidelobe behind. Only the scale has to be
measured in each bin, by a beam on the echo.
"""

from typing import NamedTuple

import numpy as np

from stapcov.detection.lobes import lobes_in_beam, main_lobe
from stapcov.detection.response import RangeResponse
from stapcov.support.linalg import Array, adjoint

_SURELY = 30.0  # Weighs a main lobe's prior, so that where two beams are alike it does not pass for a sidelobe.
# In amplitudes of the noise: what stays in a beam. The search uses a slightly different beam, which adds the rest.
_LEFT = 0.85


class Beamed(NamedTuple):
    """Range bins as the beams on some echoes see them. The noise has a power of 1 in every beam.

    Attributes:
        outputs: (echoes, bins).
        couplings: (bins, echoes, echoes), the output of each beam for the vector of each echo.
    """

    outputs: Array
    couplings: Array


class Lobes(NamedTuple):
    """What the beam on each of some echoes holds, as (echoes, bins) arrays.

    Attributes:
        own: A mask of the echo's main lobe.
        main: A mask of that, and of the main lobes of any other compact echoes in the beam.
        sidelobes: The multiples of the echo's vector that make up the sidelobes of all these. With them subtracted, the
            beam keeps as much as noise would give it, so that its CFAR level stays true.
    """

    own: Array
    main: Array
    sidelobes: Array


def _limited(values: Array, bounds: Array | float) -> Array:
    """Return complex values with their phases, but no larger than their bounds."""
    return values * np.minimum(1, bounds / (np.abs(values) + 1e-300))


def _parted(beamed: Beamed, expected: Array, bins: Array) -> Array:
    """Return the (echoes, bins) multiple of each echo's vector in some bins, less what noise alone would give.

    Every beam also sees the other echoes. Wiener's estimate parts them, from the size that is `expected` of each.
    """
    outputs = beamed.outputs[:, bins].T[..., None]
    over_the_noise = outputs - _limited(outputs, _LEFT)
    couplings = beamed.couplings[bins]
    variances = expected[:, bins].T[..., None] ** 2
    cross_covariance = variances * adjoint(couplings)
    covariance = couplings @ cross_covariance + np.eye(len(expected))
    scales = cross_covariance @ np.linalg.solve(covariance, over_the_noise)
    return scales[..., 0].T


def lobes_of(beamed: Beamed, peaks: Array, response: RangeResponse) -> Lobes:
    """Measure the lobes of echoes that peak in these bins."""
    amplitudes = np.abs(beamed.outputs)
    gains = np.abs(np.einsum("bee->eb", beamed.couplings))
    own = np.array([main_lobe(amplitudes[echo], peak, response.bandwidth) for echo, peak in enumerate(peaks)])
    of_the_others = own.any(axis=0) & ~own
    by_beam = [
        lobes_in_beam(amplitudes[echo], gains[echo], peak, of_the_others[echo], response)
        for echo, peak in enumerate(peaks)
    ]
    main = np.array([lobes.main for lobes in by_beam])
    compact = np.array([lobes.compact for lobes in by_beam])
    bounds = np.array([lobes.bounds for lobes in by_beam])

    expected = np.where(main, _SURELY * amplitudes / gains, bounds)
    bins = np.flatnonzero(bounds.any(axis=0))
    sidelobes = np.zeros(gains.shape, complex)
    sidelobes[:, bins] = _parted(beamed, expected, bins)
    return Lobes(own, compact, _limited(sidelobes, bounds))
