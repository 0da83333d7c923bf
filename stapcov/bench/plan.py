"""Which movers `pd` injects into which cube, and where."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stapcov.scenes.movers import Movers
from stapcov.support.linalg import Array

_CLEARANCE_CELLS = 2  # A row this many resolution cells from a mover is not taken for that mover's.


def clearance(bandwidth: float) -> int:
    """The bins that an injected mover keeps to either side of one that is already there."""
    return math.ceil(_CLEARANCE_CELLS / bandwidth)


def free_bins(blank: Array, taken: Array, bandwidth: float) -> Array:
    """The range bins that may get a mover: not `blank`, which is a mask, and clear of the movers in the bins `taken`.

    In a cube that is full of movers, any bin without one will do, and failing that any that is not blank.
    """
    recorded = np.flatnonzero(~blank)
    for reach in (clearance(bandwidth), 0):
        near = np.add.outer(np.rint(taken), np.arange(-reach, reach + 1))
        free = np.setdiff1d(recorded, near).astype(int)
        if len(free):
            return free
    return recorded


@dataclass(frozen=True)
class Plan:
    """Each condition is a Doppler, an azimuth and an SNR, and is tried `trials` times.

    The conditions take turns, and each cube gets the next `slots` of them.
    """

    dopplers: Sequence[float]
    azimuths: Sequence[float]
    snrs: Sequence[float]
    trials: int
    slots: int
    seed: int

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.dopplers), len(self.azimuths), len(self.snrs)

    @property
    def movers(self) -> int:
        return self.trials * math.prod(self._shape)

    @property
    def cubes(self) -> int:
        return math.ceil(self.movers / self.slots)

    def deal(self, cube: int, free: Array, rng: np.random.Generator) -> tuple[Array, Movers]:
        """The condition of each of a cube's movers, and those movers.

        They are spread evenly over the `free` bins from a random start, so each is as likely in one as in another.
        """
        numbers = np.arange(cube * self.slots, min((cube + 1) * self.slots, self.movers))
        turns = numbers % math.prod(self._shape)
        doppler, azimuth, snr = np.unravel_index(turns, self._shape, order="F")  # Neighbours differ in Doppler.
        offsets = np.arange(len(numbers)) * len(free) // self.slots
        bins = free[(rng.integers(len(free)) + offsets) % len(free)]
        echoes = Movers(bins, np.take(self.dopplers, doppler), np.take(self.azimuths, azimuth), np.take(self.snrs, snr))
        return np.ravel_multi_index((doppler, azimuth, snr), self._shape), echoes
