"""Screening: what is done to a stretch before anything is trained on it. `targets` and `detect` share it."""

from dataclasses import dataclass

import numpy as np

from stapcov.detection.alignment import ridge_doppler
from stapcov.detection.censoring import censor
from stapcov.detection.clearing import Cleared, clear
from stapcov.detection.compact import STRONG
from stapcov.detection.convoys import convoys
from stapcov.detection.strong import strong_echoes
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array

_GROUND = 0.75  # The share of a bin's energy that is no strong echo. With less, echoes would pass for a ridge.


@dataclass(frozen=True)
class Screened:
    """A `stretch` that is aligned and free of the range sidelobes of strong echoes, and what was found in each bin.

    Attributes:
        shift: The Doppler by which the bin was lowered.
        censored: The strength of the mover or strong echo that it holds, or 0 if it may train.
        strong: Whether it holds the main lobe of a strong echo.
        overlapped: Whether the pulse of a strong echo covers it.
    """

    stretch: Stretch
    shift: Array
    censored: Array
    strong: Array
    overlapped: Array


@dataclass(frozen=True)
class Screening:
    """Finds strong echoes, which would mislead all else. Then it `aligns`, clears their sidelobes, and `censors`."""

    aligns: bool
    censors: bool

    def _cleared(self, stretch: Stretch) -> tuple[Cleared, Array]:
        """Return the stretch without those sidelobes, and the ridge's Doppler in each bin."""
        echoes, rest = strong_echoes(stretch)
        shift = np.zeros(stretch.X.shape[1])
        if self.aligns:
            is_ground = rest.present & (rest.sizes**2 > _GROUND * stretch.sizes**2)
            shift = ridge_doppler(stretch.without_bins(~is_ground))
        return clear(stretch, echoes.plus(convoys(rest)), shift), shift

    def __call__(self, stretch: Stretch) -> Screened:
        cleared, shift = self._cleared(stretch)
        aligned = cleared.stretch.demodulated(shift)
        is_strong = cleared.strengths > STRONG
        censored = np.zeros(len(shift))
        if self.censors:
            movers = censor(aligned.without_bins(cleared.strengths > 0))
            censored = np.maximum(movers, cleared.strengths)
        return Screened(aligned, shift, censored, is_strong, cleared.overlapped)
