"""Compact echoes: those that are no longer than the pulse's main lobe, as a mover is and the ground is not."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.response import FIRST_SIDELOBE_CELLS
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array

STRONG = 3000.0  # In noise powers, 35 dB. A heavily loaded pilot would learn a stronger echo.
FAINTEST = 1000.0  # Likewise, 30 dB. From there on, the first sidelobes of a sinc cross the threshold of a search.
_APART = 2  # In resolution cells. A peak must be the highest this far around, which a first sidelobe is not.
_AROUND = 8  # Likewise. A peak is compared with the bins this far around it.
# Over the median of the bins on its louder side. On the random radars a strong mover has 22 dB or more, and ground
# that is not a building stays under 18 dB.
_ALONE = 10 ** (18 / 10)
_IN_A_CROWD = 10 ** (15 / 10)  # Over the lower quartile around it. A peak of speckle reaches that once in 10,000 bins.


class Compact(NamedTuple):
    """Compact echoes.

    Attributes:
        peaks: The bin in which each is strongest.
        vectors: (p, echoes), the snapshots of those bins, or steering vectors that are fitted to them.
        weights: (p, echoes), a beam on each, in which the noise has a power of 1.
        noise_dimensions: How many dimensions of noise the difference of two such vectors holds.
    """

    peaks: Array
    vectors: Array
    weights: Array
    noise_dimensions: Array

    @classmethod
    def none(cls, stretch: Stretch) -> "Compact":
        return cls(np.empty(0, int), stretch.X[:, :0], stretch.X[:, :0], np.empty(0))

    def only(self, which: list[int]) -> "Compact":
        return Compact(*(values[..., which] for values in self))

    def plus(self, more: "Compact") -> "Compact":
        return Compact(*(np.concatenate(both, axis=-1) for both in zip(self, more, strict=True)))


def is_peak(powers: Array, bandwidth: float) -> Array:
    """Return a mask of the bins whose power is the highest as far around as a first sidelobe lies."""
    reach = round(_APART / bandwidth)
    return powers == maximum_filter1d(powers, 2 * reach + 1)


def _surroundings(powers: Array, peaks: Array, bandwidth: float) -> Array:
    """Return the bins around each peak, which is in the middle, from its row of (peaks, bins) powers."""
    reach = round(_AROUND / bandwidth)
    padded = np.pad(powers, [(0, 0), (reach, reach)], mode="reflect")
    return np.take_along_axis(padded, peaks[:, None] + np.arange(2 * reach + 1), axis=1)


def stands_alone(powers: Array, peaks: Array, bandwidth: float) -> Array:
    """Return a mask of the peaks that stand far over both sides, each in its own row of (peaks, bins) powers."""
    around = _surroundings(powers, peaks, bandwidth)
    middle = around.shape[1] // 2
    first_sidelobe = round(FIRST_SIDELOBE_CELLS / bandwidth)
    before = np.median(around[:, : middle - first_sidelobe + 1], axis=1)
    after = np.median(around[:, middle + first_sidelobe :], axis=1)
    return around[:, middle] > _ALONE * np.maximum(before, after)


def stands_out(powers: Array, peaks: Array, bandwidth: float) -> Array:
    """Return a mask of the peaks that stand over the dips around them, as vehicles in a convoy do.

    `powers` has a row of bins for each peak, or one for all.
    """
    rows = np.broadcast_to(powers, (len(peaks), powers.shape[-1]))
    around = _surroundings(rows, peaks, bandwidth)
    middle = around.shape[1] // 2
    lower_quartile = np.sort(around)[:, middle // 2]
    return around[:, middle] > _IN_A_CROWD * lower_quartile
