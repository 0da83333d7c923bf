"""What raises a return's threshold above the reference's. On homogeneous clutter none of it acts."""

import numpy as np

from stapcov.detection.extraction import Peaks
from stapcov.detection.plane import Plane
from stapcov.support.linalg import Array

# Beyond this many standard errors, a bin is louder than the reference by more than chance.
_SIGNIFICANT = 2.5
# The share of a return's power that may stay, when its ideal echo is taken out, in another beam of its Doppler
# (through errors of the channels) and of its azimuth (through errors of the pulses).
_MISMATCH = np.array([10 ** (-27 / 10), 10 ** (-37 / 10)])
_MOST_TEXTURE = 6.0
_QUANTILES = np.array([0.3, 0.9])


def loudness(plane: Plane, peaks: Peaks, levels: Array) -> Array:
    """How much louder than the reference each return's bin is, with its returns taken out: at least 1.

    It is measured at the return's Doppler over all azimuths, and at its azimuth over all Dopplers.
    """
    gaps = plane.apart(plane.grid, peaks.points[:, None, None])
    ratios = np.moveaxis(peaks.powers[..., peaks.column], -1, 0) / levels
    loudest = np.ones(len(ratios))
    for axis in range(2):
        line = (gaps[..., axis] < 0.76) & (gaps[..., 1 - axis] > 1)
        count = np.maximum(line.sum(axis=(1, 2)), 1)
        chance = 1 + _SIGNIFICANT / np.sqrt(np.maximum(count / 4, 1))
        mean = (ratios * line).sum(axis=(1, 2)) / count
        loudest = np.maximum(loudest, np.where(mean > chance, mean, 1))
    return loudest


def leftovers(plane: Plane, peaks: Peaks, strengths: Array) -> Array:
    """What the stronger returns of its bin may have left in each return's beam.

    `strengths` are their powers over the noise before any cancellation, which their errors escape.
    """
    in_line = plane.apart(peaks.points[:, None], peaks.points) < 1
    stronger = (peaks.column[:, None] == peaks.column) & (strengths > strengths[:, None])
    return ((in_line * _MISMATCH).max(axis=-1) * stronger * strengths).max(axis=1)


def texture(plain: Array) -> float:
    """How much more a patch of ground may return than those around it: 1 if the clutter is Gaussian.

    `plain` (beams, bins) are powers over the noise, with no cancellation. In Gaussian clutter each beam's are
    exponential, and any two of their quantiles have a known ratio.
    """
    low, high = np.quantile(plain, _QUANTILES, axis=1)
    expected, in_clutter = -np.log1p(-_QUANTILES), low > 3
    if not in_clutter.any():
        return 1.0
    excess = np.mean(np.log(high[in_clutter] / low[in_clutter] * expected[0] / expected[1]))
    chance = 0.1 + 7 / np.sqrt(plain.shape[1] * max(1, in_clutter.sum() / 8))
    return float(min(np.exp(3 * excess), _MOST_TEXTURE)) if excess > chance else 1.0


def near_the_notch(ground: float, losses: Array) -> Array:
    """How much of the `texture` applies to beams that keep the share `losses` of their SINR.

    A patch or a building that is stronger than those trained on leaks through the skirts of the notch. The fourth
    power spares beams that lose under 2 dB, where most targets are.
    """
    return 1 + (ground - 1) * np.clip(1 - losses, 0, 1) ** 4
