"""From the returns of single range bins to one row a target."""

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.types import Detections
from stapcov.support.linalg import Array

# Peaks within this many cells on both axes may be one return.
_SAME = 0.75
# Strong peaks are placed more finely. Noise moves one by about 0.4 cells over its amplitude (the Cramér-Rao bound),
# and this allows for five times that, and for a radar's own errors.
_ERRORS, _NOISE = 0.2, 2.0
_MAIN_LOBE = 1.25  # In resolution cells: a sinc's first null, and a quarter more for a taper.
_DIP = 0.5  # Two maxima along range are one object unless the amplitude between them falls below this share.


def _body(bins: Array, amplitudes: Array, peak: int) -> Array:
    """A mask of the returns that run on from the one at `peak`, bin by bin, without a dip."""
    body = np.zeros(len(bins), bool)
    for step in (-1, 1):
        at, lowest = bins[peak] + step, amplitudes[peak]
        while (here := bins == at).any() and _DIP * amplitudes[here].max() < lowest:
            body, at, lowest = body | here, at + step, min(lowest, amplitudes[here].max())
    return body


def cluster(plane: Plane, found: Detections, bandwidth: float) -> Detections:
    """Those that are no part of a stronger one in the same cell: its flank, its body or a range sidelobe.

    `bandwidth` is the pulse's, over the sample rate. A compressed pulse is 1/bandwidth bins wide, and its sidelobes
    fall as those of a sinc. A return stays if it would cross its threshold even less such a sidelobe.
    """
    bins, points, amplitudes = found.range_bin, plane.points(found.doppler, found.azimuth), 10 ** (found.snr_db / 20)
    same = np.minimum(_ERRORS + _NOISE / amplitudes, _SAME)
    room, kept = amplitudes * (1 - 10 ** (-found.margin_db / 20)), np.ones(len(bins), bool)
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
            body = _body(bins[alike], amplitudes[alike], int(np.searchsorted(alike, index)))
            kept[alike[((gaps < _MAIN_LOBE) | sidelobe | body) & (gaps > 0)]] = False
    return found[kept]
