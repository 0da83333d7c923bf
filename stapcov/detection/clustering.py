"""From the returns of single range bins to one row a target."""

from dataclasses import replace

import numpy as np

from stapcov.detection.compact import STRONG
from stapcov.detection.extraction import MOST_IN_A_BIN
from stapcov.detection.plane import Plane
from stapcov.detection.types import Detections
from stapcov.support.linalg import Array, decibels, power

# Peaks within this many cells on both axes may be one return.
_SAME = 0.75
# Strong peaks are placed more finely. Noise moves one by about 0.4 cells over its amplitude (the Cramér-Rao bound),
# and this allows for five times that, and for a radar's own errors.
_ERRORS, _NOISE = 0.2, 2.0
_MAIN_LOBE = 1.25  # In resolution cells: a sinc's first null, and a quarter more for a taper.
# In CPIs, between two bins. An echo that crosses from one to the other gives 0.3, and two movers that beat give all
# their bins the same epoch.
_LATER = 0.15
_ANY_SIDELOBE = 0.25  # Of a peak's amplitude. A sinc's first has 0.22.
_DIP = 0.5  # Two maxima along range are one object unless the amplitude between them falls below this share.

# An echo's images, as multiples of its Doppler and of its phase over the array, and the most amplitude that each may
# have: the mirror of I and Q that are 2 dB and 15° off, and the harmonics of a square wave, which clipping tends to.
_IMAGES = {-1: 0.18, -3: 0.4, 5: 0.25, -7: 0.18, 9: 0.14}


def _pairs(bins: Array, gap: int) -> tuple[Array, Array]:
    """The indices of all ordered pairs of returns whose second lies `gap` bins after the first."""
    order = np.argsort(bins, kind="stable")
    low, high = (np.searchsorted(bins[order], bins + gap, side) for side in ("left", "right"))
    first, offset = np.nonzero(np.arange(MOST_IN_A_BIN) < (high - low)[:, None])
    return first, order[low[first] + offset]


def _images(plane: Plane, found: Detections, tolerance: Array) -> Array:
    """A mask of the returns that are images of a stronger one in their bin."""
    (weak, strong), ghosts = _pairs(found.range_bin, 0), np.zeros(len(found), bool)
    sizes, phases = 10 ** ((found.snr_db - found.loss_db) / 20), np.angle(plane.geometry.spatial(found.azimuth))
    for multiple, most in _IMAGES.items():
        alike = plane.gaps(0, found.doppler[weak], multiple * found.doppler[strong]) < tolerance[weak]
        share = power(np.exp(1j * (multiple * phases[:, strong] - phases[:, weak])).mean(axis=0))
        # Where each channel has an imbalance of its own, a part of the mirror lies at any azimuth.
        share = np.maximum(share, 0.3 * (multiple == -1))
        ghosts[weak[alike & (sizes[weak] < most * share * sizes[strong])]] = True
    return ghosts


def _beside_a_strong_echo(found: Detections) -> Array:
    """A mask of the returns that share their bin with a stronger one, which is a strong echo."""
    weaker, stronger = _pairs(found.range_bin, 0)
    is_outshone = found.snr_db[stronger] > np.maximum(found.snr_db[weaker], decibels(STRONG))
    return np.isin(np.arange(len(found)), weaker[is_outshone])


def _walking(plane: Plane, found: Detections) -> Array:
    """A mask of the returns whose echo passes from one bin to the next during the CPI."""
    points, walking = plane.points(found.doppler + found.drift, found.azimuth), np.zeros(len(found), bool)
    for gap in (1, 2):
        first, second = _pairs(found.range_bin, gap)
        passes = np.abs(found.epoch[first] - found.epoch[second]) > _LATER
        passes &= plane.apart(points[first], points[second]).max(axis=1) < _SAME
        walking[first[passes]] = walking[second[passes]] = True
    return walking


def _body(bins: Array, amplitudes: Array, peak: int, speckled: bool) -> Array:
    """A mask of the returns that run on from the one at `peak`, bin by bin, without a dip.

    If the bins are `speckled`, as the independent ones of a long vehicle are, a dip of one bin does not count.
    """
    body = np.zeros(len(bins), bool)
    for step in (-1, 1):
        at, lows = bins[peak] + step, [amplitudes[peak]]
        while (here := bins == at).any() and _DIP * amplitudes[here].max() < sorted(lows)[speckled and len(lows) > 1]:
            body, at = body | here, at + step
            lows.append(amplitudes[here].max())
    return body


def cluster(plane: Plane, found: Detections, bandwidth: float) -> Detections:
    """Those that are no part of a stronger one in the same cell: its flank, body, range sidelobe or image.

    `bandwidth` is the pulse's, over the sample rate. A compressed pulse is 1/bandwidth bins wide, and its sidelobes
    fall as those of a sinc. A return stays if it would cross its threshold even less such a sidelobe.
    """
    walking = _walking(plane, found)
    found = replace(found, doppler=plane.axes[0].value(found.doppler + found.drift * walking))
    bins, points, amplitudes = found.range_bin, plane.points(found.doppler, found.azimuth), 10 ** (found.snr_db / 20)
    # The bin in which a strong echo peaks still holds the sidelobes of any other, and they are placed less finely.
    keeps_sidelobes = _beside_a_strong_echo(found)
    same = np.where(walking | keeps_sidelobes, _SAME, np.minimum(_ERRORS + _NOISE / amplitudes, _SAME))
    room, kept = amplitudes * (1 - 10 ** (-found.margin_db / 20)), ~_images(plane, found, same)
    for index in np.argsort(-amplitudes, kind="stable"):
        if kept[index]:
            alike = np.flatnonzero(
                (plane.apart(points, points[index]).max(axis=1) < same) & (amplitudes <= amplitudes[index])
            )
            gaps, height = (
                np.abs(bins[alike] - bins[index]) * bandwidth,
                amplitudes[index] * found.sidelobes[index] / np.pi,
            )
            # Far off, even a weak peak is more likely a return of its own.
            sidelobe = room[alike] < 1.5 * height / np.maximum(gaps - 0.5, 0.5)
            sidelobe &= amplitudes[alike] < 6 * height / np.maximum(gaps, 1)
            sidelobe |= keeps_sidelobes[alike] & (amplitudes[alike] < _ANY_SIDELOBE * amplitudes[index])
            body = _body(bins[alike], amplitudes[alike], int(np.searchsorted(alike, index)), bandwidth == 1)
            own = np.where(
                gaps > 0, (gaps < _MAIN_LOBE) | sidelobe | body, walking[alike] | (keeps_sidelobes[alike] & sidelobe)
            )
            kept[alike[own & (alike != index)]] = False
    return found[kept]
