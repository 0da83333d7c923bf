"""Clustering: from the returns of single range bins to one row a target."""

from dataclasses import replace

import numpy as np

from stapcov.detection.compact import STRONG
from stapcov.detection.extraction import MOST_IN_A_BIN
from stapcov.detection.plane import Plane
from stapcov.detection.types import Detections
from stapcov.support.linalg import Array, decibels, power

# Two returns have the same Doppler and azimuth if they lie within their errors, which are in resolution cells.
_RADARS_ERROR = 0.2  # What the errors of an array, and a mover's own length, may add.
_NOISE_ERROR = 2.0  # Over the amplitude of the SNR: five times the Cramér-Rao bound.
_MOST_ERROR = 0.75  # Further off, a return lies nearer to the next cell.

_MAIN_LOBE = 1.25  # In resolution cells: a sinc's first null, and a quarter more for a taper.
_SIDELOBE_ALLOWANCE = 1.5  # For a peak that lies between two bins, and so reads low.
_PLAINLY_NO_SIDELOBE = 6.0  # Over a sidelobe's bound. However near its threshold, such a return is one of its own.
_ANY_SIDELOBE = 0.25  # Of a peak's amplitude. A sinc's first has 0.22.
_DIP = 0.5  # Two maxima along range are one object unless the amplitude between them falls below this share.
# In CPIs, between two bins. An echo that crosses from one to the other gives 0.3, and two movers that beat give all
# their bins the same epoch.
_LATER = 0.15

_MIRROR = -1
# An echo's images, as multiples of its Doppler and of its phase over the array, and the most amplitude that each may
# have: the mirror of I and Q that are 2 dB and 15° off, and the harmonics of a square wave, which clipping tends to.
_IMAGES = {_MIRROR: 0.18, -3: 0.4, 5: 0.25, -7: 0.18, 9: 0.14}
_MIRROR_ELSEWHERE = 0.3  # Where each channel has an imbalance of its own, this much of it may lie at any azimuth.


def _pairs(bins: Array, gap: int) -> tuple[Array, Array]:
    """Return the indices of all ordered pairs of returns whose second lies `gap` bins after the first."""
    order = np.argsort(bins, kind="stable")
    starts = np.searchsorted(bins[order], bins + gap, "left")
    stops = np.searchsorted(bins[order], bins + gap, "right")
    first, offset = np.nonzero(np.arange(MOST_IN_A_BIN) < (stops - starts)[:, None])
    return first, order[starts[first] + offset]


def _images(plane: Plane, found: Detections, errors: Array) -> Array:
    """Return a mask of the returns that are an image of a stronger one in their bin, within their `errors`."""
    image, source = _pairs(found.range_bin, 0)
    uncancelled = 10 ** ((found.snr_db - found.loss_db) / 20)
    phases = np.angle(plane.geometry.spatial(found.azimuth))
    is_image = np.zeros(len(found), bool)
    for multiple, most_amplitude in _IMAGES.items():
        doppler_gaps = plane.gaps(0, found.doppler[image], multiple * found.doppler[source])
        phase_gaps = multiple * phases[:, source] - phases[:, image]
        in_its_beam = power(np.exp(1j * phase_gaps).mean(axis=0))
        if multiple == _MIRROR:
            in_its_beam = np.maximum(in_its_beam, _MIRROR_ELSEWHERE)
        is_faint_enough = uncancelled[image] < most_amplitude * in_its_beam * uncancelled[source]
        is_image[image[is_faint_enough & (doppler_gaps < errors[image])]] = True
    return is_image


def _beside_a_strong_echo(found: Detections) -> Array:
    """Return a mask of the returns that share their bin with a stronger one, which is a strong echo."""
    weaker, stronger = _pairs(found.range_bin, 0)
    is_outshone = found.snr_db[stronger] > np.maximum(found.snr_db[weaker], decibels(STRONG))
    return np.isin(np.arange(len(found)), weaker[is_outshone])


def _walking(plane: Plane, found: Detections) -> Array:
    """Return a mask of the returns whose echo passes from one bin to the next during the CPI."""
    points = plane.points(found.doppler + found.drift, found.azimuth)
    is_walking = np.zeros(len(found), bool)
    for gap in (1, 2):
        first, second = _pairs(found.range_bin, gap)
        one_comes_later = np.abs(found.epoch[first] - found.epoch[second]) > _LATER
        are_alike = plane.apart(points[first], points[second]).max(axis=1) < _MOST_ERROR
        is_walking[first[one_comes_later & are_alike]] = True
        is_walking[second[one_comes_later & are_alike]] = True
    return is_walking


def _amplitudes(found: Detections) -> Array:
    return 10 ** (found.snr_db / 20)


def _body(offsets: Array, amplitudes: Array, peak_amplitude: float, is_speckled: bool) -> Array:
    """Return a mask of the returns, so many bins from a peak, that run on from it without a dip.

    If the bins are speckled, as the independent ones of a long vehicle are, a dip of one bin does not count.
    """
    in_body = np.zeros(len(offsets), bool)
    for step in (-1, 1):
        offset = step
        passed = [peak_amplitude]  # The amplitudes so far, lowest first.
        while (offsets == offset).any():
            here = offsets == offset
            amplitude = amplitudes[here].max()
            dip = passed[1] if is_speckled and len(passed) > 1 else passed[0]
            if dip <= _DIP * amplitude:
                break
            in_body |= here
            passed = sorted([*passed, amplitude])
            offset += step
    return in_body


def _range_sidelobes(weaker: Detections, cells: Array, sinc_height: float) -> Array:
    """Return a mask of the returns that would not cross their threshold without a stronger echo's range sidelobe.

    They lie so many resolution `cells` from that echo, whose sidelobes fall as a sinc's: `sinc_height` over the cells.
    """
    amplitudes = _amplitudes(weaker)
    over_the_threshold = amplitudes * (1 - 10 ** (-weaker.margin_db / 20))
    highest_sidelobe = _SIDELOBE_ALLOWANCE * sinc_height / np.maximum(cells - 0.5, 0.5)
    is_too_high = amplitudes >= _PLAINLY_NO_SIDELOBE * sinc_height / np.maximum(cells, 1)
    return (over_the_threshold < highest_sidelobe) & ~is_too_high


def cluster(plane: Plane, found: Detections, bandwidth: float) -> Detections:
    """Drop the returns that are a flank, body, range sidelobe or image of a stronger one.

    `bandwidth` is the pulse's, over the sample rate, so a resolution cell is 1/bandwidth bins long.
    """
    is_walking = _walking(plane, found)
    dopplers = np.where(is_walking, found.doppler + found.drift, found.doppler)
    found = replace(found, doppler=plane.axes[0].value(dopplers))
    points = plane.points(found.doppler, found.azimuth)
    amplitudes = _amplitudes(found)

    # The bin in which a strong echo peaks still holds the sidelobes of any other, and they are placed less finely.
    may_be_left_over = _beside_a_strong_echo(found)
    errors = np.minimum(_RADARS_ERROR + _NOISE_ERROR / amplitudes, _MOST_ERROR)
    errors[is_walking | may_be_left_over] = _MOST_ERROR

    is_kept = ~_images(plane, found, errors)
    for peak in np.argsort(-amplitudes, kind="stable"):
        if not is_kept[peak]:
            continue
        is_alike = plane.apart(points, points[peak]).max(axis=1) < errors
        is_alike[peak] = False
        weaker = np.flatnonzero(is_alike & (amplitudes <= amplitudes[peak]))
        if not len(weaker):
            continue
        offsets = found.range_bin[weaker] - found.range_bin[peak]
        cells = np.abs(offsets) * bandwidth

        is_sidelobe = _range_sidelobes(found[weaker], cells, amplitudes[peak] * found.sidelobes[peak] / np.pi)
        is_sidelobe |= may_be_left_over[weaker] & (amplitudes[weaker] < _ANY_SIDELOBE * amplitudes[peak])
        is_body = _body(offsets, amplitudes[weaker], amplitudes[peak], is_speckled=bandwidth == 1)
        in_another_bin = (cells < _MAIN_LOBE) | is_sidelobe | is_body
        # Extraction has parted the returns of one bin already. Only a walk or a strong echo splits one in two.
        in_its_own_bin = is_walking[weaker] | (may_be_left_over[weaker] & is_sidelobe)
        is_part = np.where(offsets == 0, in_its_own_bin, in_another_bin)
        is_kept[weaker[is_part]] = False
    return found[is_kept]
