"""Suspects: peaks in a pilot's maps that stand out of what lies around them, as a mover does and ground does not."""

from typing import NamedTuple

import numpy as np

from stapcov.detection.pilot import Maps
from stapcov.support.linalg import Array

_MANY_DOPPLERS = 16  # With fewer, the median over Doppler is the peak's own flank.
_MEAN_OF_THREE = 11 / 6  # The mean of the highest of three exponential variables of mean 1.
_CLEAR = 0.7  # A beam that keeps this share of the SINR of the best Doppler at its azimuth is clear of the clutter.


class _Window(NamedTuple):
    """The bins that a peak is compared with: how many resolution cells each way, and which quantile of them."""

    cells: int
    quantile: float


_IN_THE_CLEAR = _Window(14, 0.4)  # Only a vehicle is long there, so the window reaches beyond the longest.
_NEAR_THE_RIDGE = _Window(5, 0.5)  # A patch of ground that leaks is about ten cells long.


class Suspects(NamedTuple):
    """Peaks that may be movers.

    Attributes:
        dopplers, azimuths, columns: Where each lies in the (F, A, bins) maps.
        contrasts: Its power over what lies around it.
    """

    dopplers: Array
    azimuths: Array
    columns: Array
    contrasts: Array

    def only(self, which: Array) -> "Suspects":
        return Suspects(*(values[which] for values in self))


def _peaks(ratios: Array, is_usable: Array, threshold: float) -> tuple[Array, Array, Array]:
    """Find the peaks over Doppler of each bin's best usable azimuth. Returns their indices in the maps."""
    by_doppler = zip(ratios, is_usable, strict=True)
    best = np.array([powers[usable].max(axis=0, initial=0) for powers, usable in by_doppler])
    is_peak = (best > threshold) & (best >= np.roll(best, 1, axis=0)) & (best >= np.roll(best, -1, axis=0))
    dopplers, columns = np.nonzero(is_peak)
    over_azimuth = np.where(is_usable[dopplers], ratios[dopplers, :, columns], 0)
    return dopplers, over_azimuth.argmax(axis=1), columns


def _level_along_range(ratios: Array, peaks: Suspects, window: _Window, bandwidth: float) -> Array:
    """Return the level of each peak's beam in the bins around it. Ground there may lie a step away in Doppler."""
    dopplers, _, bins = ratios.shape
    reach = round(window.cells / bandwidth)
    width = min(2 * reach + 1, bins)
    first_columns = np.clip(peaks.columns - reach, 0, bins - width)
    columns = first_columns[:, None] + np.arange(width)
    three_dopplers = (peaks.dopplers[:, None] + np.array([-1, 0, 1])) % dopplers
    around = ratios[three_dopplers[:, :, None], peaks.azimuths[:, None, None], columns[:, None, :]]
    rising = np.sort(around.max(axis=1))
    return rising[:, int(window.quantile * width)] / _MEAN_OF_THREE


def find_suspects(maps: Maps, bandwidth: float, deepest: float, threshold: float) -> Suspects:
    """Find the peaks whose contrast is over a `threshold`, in the beams that keep the share `deepest` of their SINR."""
    is_usable = maps.gains > deepest * maps.gains.max()
    dopplers, azimuths, columns = _peaks(maps.ratios, is_usable, threshold)
    ratios = maps.ratios[dopplers, azimuths, columns]
    peaks = Suspects(dopplers, azimuths, columns, contrasts=ratios)

    is_clear = maps.gains[dopplers, azimuths] > _CLEAR * maps.gains.max(axis=0)[azimuths]
    levels = np.empty(len(ratios))
    levels[is_clear] = _level_along_range(maps.ratios, peaks.only(is_clear), _IN_THE_CLEAR, bandwidth)
    levels[~is_clear] = _level_along_range(maps.ratios, peaks.only(~is_clear), _NEAR_THE_RIDGE, bandwidth)
    peaks = peaks._replace(contrasts=ratios / np.maximum(levels, 1))
    peaks = peaks.only(peaks.contrasts > threshold)
    if len(maps.ratios) < _MANY_DOPPLERS:
        return peaks

    # A bin that is loud at all Dopplers is the best teacher of the clutter.
    loudness = np.median(maps.ratios[:, peaks.azimuths, peaks.columns], axis=0)
    over_its_bin = maps.ratios[peaks.dopplers, peaks.azimuths, peaks.columns] / np.maximum(loudness, 1)
    peaks = peaks._replace(contrasts=np.minimum(peaks.contrasts, over_its_bin))
    return peaks.only(peaks.contrasts > threshold)
