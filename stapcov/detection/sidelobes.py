"""Measuring the range sidelobes of compact echoes.

A sidelobe is a scaled copy of the snapshot in which its echo peaks. So that snapshot is what is subtracted, and no
error of the channels, the pulses or a fitted Doppler can leave a part of the sidelobe behind. Only the scale has to be
measured in each bin, by a beam on the echo.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, percentile_filter

from stapcov.detection.compact import stands_out
from stapcov.detection.response import RangeResponse
from stapcov.support.linalg import Array, adjoint

# Hamming's main lobe ends two resolution cells from its peak, and the peak may lie between two bins.
_MAIN_LOBE_CELLS = 2.5
# Sidelobes fill at least every second bin, and traffic seldom does. So this percentile of a run of bins is a sidelobe.
_PERCENTILE = 60
_RUN_CELLS = 8
# The highest sidelobe in such a run, over that percentile, with room to spare.
_CREST = 5.0
# In amplitudes of the noise. The percentile of noise alone reaches this in one run of a few thousand.
_OVER_THE_NOISE = 2.0
_FLOOR = 0.2  # A quantile of a beam's level over the stretch.
_OVER_THE_FLOOR = 2.0  # In amplitude. The level of even ground stays under it.
_SURELY = 30.0  # Weighs a main lobe's prior, so that where two beams are alike it does not pass for a sidelobe.
_LEFT = 0.85  # Likewise: what stays in a beam. The search uses a slightly different beam, which adds the rest.
_ECHO = 5.0  # Likewise. Noise reaches it once in e²⁵ times.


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


def limited(values: Array, bounds: Array) -> Array:
    """Complex values with their phases, but no larger than their bounds."""
    return values * np.minimum(1, bounds / (np.abs(values) + 1e-300))


def _main_lobe(amplitudes: Array, peak: int, bandwidth: float) -> Array:
    """A mask of the bins over which one beam's amplitudes fall steadily from a peak."""
    reach = int(_MAIN_LOBE_CELLS / bandwidth)

    def length(outward: Array) -> int:
        """How many of the bins beyond the peak, which comes first, belong to the lobe."""
        falling = (np.diff(outward) < 0) & (outward[1:] > _OVER_THE_NOISE)
        return int(np.logical_and.accumulate(falling[:reach]).sum())

    in_lobe = np.zeros(len(amplitudes), bool)
    in_lobe[peak - length(amplitudes[peak::-1]) : peak + length(amplitudes[peak:]) + 1] = True
    return in_lobe


def _bound_by_the_data(amplitudes: Array, bandwidth: float) -> Array:
    """The most amplitude that a sidelobe can have in each bin of one beam, by the louder of the runs on either side."""
    half = round(_RUN_CELLS / bandwidth / 2)
    before, after = (percentile_filter(amplitudes, _PERCENTILE, 2 * half + 1, origin=each) for each in (half, -half))
    level = np.maximum(before, after)
    return _CREST * np.sqrt(np.maximum(level**2 - _OVER_THE_NOISE**2, 0))


def _sinc_height(amplitudes: Array, peak: int) -> float:
    """The h for which a sinc with this main lobe has sidelobes of up to h/k, k bins from its peak and over that."""
    gaps = np.abs(np.arange(len(amplitudes)) - peak)
    flank = amplitudes[gaps == 1].max() / amplitudes[peak]  # It is 0 for a sinc whose nulls fall on the bins.
    bins_a_cell = np.sum(amplitudes[gaps <= 2] ** 2) / amplitudes[peak] ** 2
    return float(min(flank, 1 / np.pi) * bins_a_cell)


def _by_the_pulse(scales: Array, peak: int, stands_over_the_floor: Array, response: RangeResponse) -> Array:
    """The highest sidelobes that an echo may have in each bin, over its peak.

    A level that runs on through the whole stretch is the ground in a building's beam. So the pulse is taken to be
    longer than its response was measured only in the bins that stand over that floor.
    """
    gaps, sinc_height = np.arange(len(scales)) - peak, _sinc_height(scales, peak)
    if_long = response.highest_sidelobe(gaps, sinc_height)
    if np.isfinite(response.length) or not response.envelope.any():
        return if_long
    short = replace(response, length=len(response.envelope))
    # The sinc of an FFT over range wraps around the ends, and there its two tails add.
    if_short = short.highest_sidelobe(gaps, sinc_height) + short.highest_sidelobe(len(gaps) - np.abs(gaps), sinc_height)
    return np.where(stands_over_the_floor, if_long, if_short)


def _mirrored(bounds: Array, peak: int) -> Array:
    """For each bin, the bound as far from a peak on its other side. Sidelobes are alike on both, and ground is not."""
    opposite = 2 * peak - np.arange(len(bounds))
    is_inside = (opposite >= 0) & (opposite < len(bounds))
    return np.where(is_inside, bounds[np.where(is_inside, opposite, 0)], np.inf)


def _in_one_beam(
    amplitudes: Array, gains: Array, peak: int, known: Array, response: RangeResponse
) -> tuple[Array, Array, Array]:
    """Masks of all peaks in one beam and of the compact ones, and the most that their sidelobes can be in each bin.

    That bound is in multiples of the echo's vector.

    The beam may hold more echoes than the one at `peak`, as it does on a road. A maximum is one of those if the
    sidelobes of the stronger ones cannot account for it. Those in the mask `known` have beams of their own, and here
    only add to the sidelobes.
    `gains` are the beam's on the echo's vector, in each bin.
    """
    bins, scales = np.arange(len(amplitudes)), amplitudes / gains
    by_the_data = _bound_by_the_data(amplitudes, response.bandwidth) / gains
    stands_over_the_floor = by_the_data > _OVER_THE_FLOOR * np.quantile(by_the_data, _FLOOR)
    maxima = np.flatnonzero((amplitudes == maximum_filter1d(amplitudes, 3)) & (amplitudes > _ECHO))
    candidates = np.r_[peak, maxima[np.argsort(-scales[maxima])]]
    is_compact = stands_out(amplitudes**2, candidates, response.bandwidth) | (candidates == peak)
    in_main_lobe, of_compact = np.zeros((2, len(bins)), bool)
    by_the_pulse = np.zeros(len(bins))
    for candidate, has_sidelobes in zip(candidates, is_compact, strict=True):
        if in_main_lobe[candidate] or scales[candidate] <= min(by_the_pulse[candidate], by_the_data[candidate]):
            continue
        lobe = _main_lobe(amplitudes, candidate, response.bandwidth)
        in_main_lobe |= lobe
        if has_sidelobes:
            of_compact |= lobe
            sidelobes = scales[candidate] * _by_the_pulse(scales, candidate, stands_over_the_floor, response)
            sidelobes = np.minimum(sidelobes, _mirrored(by_the_data, candidate))
            by_the_pulse = np.hypot(by_the_pulse, np.where(lobe, 0, sidelobes))
    in_main_lobe &= ~known
    return in_main_lobe, of_compact, np.where(in_main_lobe, 0, np.minimum(by_the_pulse, by_the_data))


def _parted(beamed: Beamed, expected: Array, bins: Array) -> Array:
    """(echoes, bins): the multiple of each echo's vector in some bins, less what noise alone would give.

    Every beam also sees the other echoes. Wiener's estimate parts them, from the size that is `expected` of each.
    """
    outputs, couplings = beamed.outputs[:, bins].T, beamed.couplings[bins]
    over_the_noise = outputs * (1 - _LEFT / np.maximum(np.abs(outputs), _LEFT))
    cross_covariance = expected[:, bins].T[:, :, None] ** 2 * adjoint(couplings)
    covariance = couplings @ cross_covariance + np.eye(len(expected))
    return (cross_covariance @ np.linalg.solve(covariance, over_the_noise[..., None]))[..., 0].T


def lobes_of(beamed: Beamed, peaks: Array, response: RangeResponse) -> Lobes:
    """Measure the lobes of echoes that peak in these bins."""
    amplitudes, gains = np.abs(beamed.outputs), np.abs(np.einsum("bee->eb", beamed.couplings))
    own = np.array([_main_lobe(beam, peak, response.bandwidth) for beam, peak in zip(amplitudes, peaks, strict=True)])
    main, compact = np.zeros((2, *gains.shape), bool)
    bounds = np.zeros(gains.shape)
    for echo, peak in enumerate(peaks):
        others = own.any(axis=0) & ~own[echo]
        main[echo], compact[echo], bounds[echo] = _in_one_beam(amplitudes[echo], gains[echo], peak, others, response)

    sidelobes, bins = np.zeros(gains.shape, complex), np.flatnonzero(bounds.any(axis=0))
    sidelobes[:, bins] = _parted(beamed, np.where(main, _SURELY * amplitudes / gains, bounds), bins)
    return Lobes(own, compact, limited(sidelobes, bounds))
