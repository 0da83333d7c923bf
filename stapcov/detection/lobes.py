"""Telling apart, in one beam along range, the main lobes of echoes and the most that their sidelobes can be.

One rule bounds a sidelobe. It is no higher than the pulse allows at that distance, than the bins around it show, or
than the bins show as far from the peak on its other side. Whatever stands higher is another echo, or ground.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, percentile_filter

from stapcov.detection.compact import stands_out
from stapcov.detection.response import ALLOWANCE, RangeResponse
from stapcov.support.linalg import Array

_MAIN_LOBE_CELLS = 2.5  # Hamming's main lobe ends two cells from its peak, and the peak may lie between two bins.
_OVER_THE_NOISE = 2.0  # In amplitude. The level of noise alone reaches this in one run of bins in a few thousand.
_ECHO = 5.0  # Likewise. One bin of noise reaches it once in e²⁵ times.

# Sidelobes fill at least every second bin, and traffic seldom does. So this percentile of a run of bins is a sidelobe.
_PERCENTILE = 60
_RUN_CELLS = 8  # Long enough for two lobes of a chirp.
_CREST = 5.0  # The highest sidelobe in such a run, over that percentile, with room to spare.
_FLOOR = 0.2  # A quantile of a beam's level over the stretch.
_OVER_THE_FLOOR = 2.0  # In amplitude. The level of even ground stays under it.

_NULLS_ON_BINS = 0.6  # With a wider band, whole lags fall near the nulls of a sinc, so its sidelobes are not measured.
_TAIL_ALLOWANCE = 1.2  # Far from its peak, a sinc follows its envelope closely.
_FAR_OFF = 2.0  # Over the distance in cells: a bound on the far sidelobes of any pulse that is oversampled.
# Near its ends, a chirp of N bins that is sampled at its bandwidth has sidelobes of 0.45/√N. This allows for codes.
_LONG_PULSE = 0.7
_SHORT_PULSE = 0.1  # The same for the shortest pulses in use, of about 20 cells.


class BeamLobes(NamedTuple):
    """What each bin of the beam on an echo holds.

    Attributes:
        main: Whether it lies in the main lobe of any peak, but for the echoes that have beams of their own.
        compact: Whether it lies in that of a compact echo.
        bounds: The most that the sidelobes of all compact echoes can be there, in multiples of the echo's vector.
    """

    main: Array
    compact: Array
    bounds: Array


def _falling_bins(amplitudes: list[float]) -> int:
    """Count the bins after the first over which the amplitude falls steadily, and stays over the noise."""
    count = 0
    while count + 1 < len(amplitudes) and _OVER_THE_NOISE < amplitudes[count + 1] < amplitudes[count]:
        count += 1
    return count


def main_lobe(amplitudes: Array, peak: int, bandwidth: float) -> Array:
    """Return a mask of the bins over which a beam's amplitudes fall steadily from a peak."""
    most = int(_MAIN_LOBE_CELLS / bandwidth) + 1
    before = _falling_bins(amplitudes[peak::-1][:most].tolist())
    after = _falling_bins(amplitudes[peak:][:most].tolist())
    in_lobe = np.zeros(len(amplitudes), bool)
    in_lobe[peak - before : peak + after + 1] = True
    return in_lobe


def _by_the_neighbours(amplitudes: Array, bandwidth: float) -> Array:
    """Bound the sidelobe in each bin by the level of the louder run of bins, of those before and after it."""
    half = round(_RUN_CELLS / bandwidth / 2)
    before = percentile_filter(amplitudes, _PERCENTILE, 2 * half + 1, origin=half)
    after = percentile_filter(amplitudes, _PERCENTILE, 2 * half + 1, origin=-half)
    level = np.maximum(before, after)
    return _CREST * np.sqrt(np.maximum(level**2 - _OVER_THE_NOISE**2, 0))


def _mirrored(bounds: Array, peak: int) -> Array:
    """Give each bin the bound as far from a peak on its other side. Sidelobes are alike on both, and ground is not."""
    opposite = 2 * peak - np.arange(len(bounds))
    is_inside = (opposite >= 0) & (opposite < len(bounds))
    return np.where(is_inside, bounds.take(opposite, mode="clip"), np.inf)


def _sinc_envelope(scales: Array, peak: int, distances: Array) -> Array:
    """Return the envelope, over its peak and at these distances in bins, of a sinc that has this peak's main lobe."""
    around = scales[max(peak - 2, 0) : peak + 3] / scales[peak]
    flanks = [scales[beside] for beside in (peak - 1, peak + 1) if 0 <= beside < len(scales)]
    height = min(max(flanks) / scales[peak], 1 / np.pi)  # It is 0 for a sinc whose nulls fall on the bins.
    bins_a_cell = np.sum(around**2)
    return height * bins_a_cell / distances


def _within_the_pulse(response: RangeResponse, gaps: Array, distances: Array, sinc: Array) -> Array:
    """Bound the sidelobes of a pulse that reaches this far: by those that were measured, or that could not be."""
    cells = distances * response.bandwidth
    if response.bandwidth <= _NULLS_ON_BINS:
        unmeasured = np.minimum(_FAR_OFF / cells, _SHORT_PULSE)
    elif response.envelope.any() or np.isfinite(response.length):
        unmeasured = np.maximum(ALLOWANCE * sinc, np.minimum(_LONG_PULSE / np.sqrt(cells), _SHORT_PULSE))
    else:  # Without a sign of a long pulse, the ground in a building's beam must not pass for its sidelobes.
        unmeasured = ALLOWANCE * sinc
    return np.maximum(ALLOWANCE * response.at(gaps), unmeasured)


def _by_the_pulse(scales: Array, peak: int, stands_over_the_floor: Array, response: RangeResponse) -> Array:
    """Bound the sidelobes of the echo at `peak` in each bin by the shape of the pulse, over that peak.

    Beyond the pulse there is only the tail of a sinc. A pulse of unknown length reaches as far as its response was
    measured, and further only where the beam stands over its floor: a level in all bins is a building's ground.
    """
    gaps = np.abs(np.arange(len(scales)) - peak)
    distances = np.maximum(gaps - 0.5, 0.5)  # The echo may lie half a bin nearer.
    sinc = _sinc_envelope(scales, peak, distances)
    if np.isfinite(response.length) or not response.envelope.any():
        in_reach = gaps <= response.length
        tail = sinc
    else:
        in_reach = (gaps <= len(response.envelope)) | stands_over_the_floor
        tail = sinc + _sinc_envelope(scales, peak, len(scales) - distances)  # That of an FFT over range wraps around.
    within = _within_the_pulse(response, gaps, distances, sinc)
    beyond = _TAIL_ALLOWANCE * tail
    return np.minimum(np.where(in_reach, within, beyond), 1)


def lobes_in_beam(amplitudes: Array, gains: Array, peak: int, known: Array, response: RangeResponse) -> BeamLobes:
    """Find the lobes in the beam on the echo at `peak`, from its `amplitudes` over the noise.

    The beam may hold more echoes, as it does on a road. A maximum is one if the sidelobes of the stronger ones cannot
    account for it. Those in the mask `known` have beams of their own, and here only add to the sidelobes. `gains` are
    the beam's on the echo's vector, in each bin.
    """
    scales = amplitudes / gains
    by_the_neighbours = _by_the_neighbours(amplitudes, response.bandwidth) / gains
    stands_over_the_floor = by_the_neighbours > _OVER_THE_FLOOR * np.quantile(by_the_neighbours, _FLOOR)
    maxima = np.flatnonzero((amplitudes == maximum_filter1d(amplitudes, 3)) & (amplitudes > _ECHO))
    candidates = np.r_[peak, maxima[np.argsort(-scales[maxima])]]
    are_compact = stands_out(amplitudes**2, candidates, response.bandwidth) | (candidates == peak)

    main = np.zeros(len(scales), bool)
    compact = np.zeros(len(scales), bool)
    by_the_echoes = np.zeros(len(scales))
    for candidate, is_compact in zip(candidates, are_compact, strict=True):
        may_be_a_sidelobe = scales[candidate] <= min(by_the_echoes[candidate], by_the_neighbours[candidate])
        if main[candidate] or may_be_a_sidelobe:
            continue
        lobe = main_lobe(amplitudes, candidate, response.bandwidth)
        main |= lobe
        if is_compact:
            compact |= lobe
            by_the_pulse = scales[candidate] * _by_the_pulse(scales, candidate, stands_over_the_floor, response)
            sidelobes = np.minimum(by_the_pulse, _mirrored(by_the_neighbours, candidate))
            by_the_echoes = np.hypot(by_the_echoes, np.where(lobe, 0, sidelobes))

    main &= ~known
    bounds = np.where(main, 0, np.minimum(by_the_echoes, by_the_neighbours))
    return BeamLobes(main, compact, bounds)
