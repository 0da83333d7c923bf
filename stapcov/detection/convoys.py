"""Finding convoys whose range sidelobes run together, so that none of their vehicles stands alone."""

import numpy as np

from stapcov.detection.cfar import os_level
from stapcov.detection.climbing import climb
from stapcov.detection.compact import Compact, is_peak, stands_out
from stapcov.detection.pilot import Maps, maps_of, pilot_of
from stapcov.detection.strong import FEWEST_BINS
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, adjoint, columns_of, power

_LOAD = 1000.0  # In noise powers. So loaded, a pilot still cancels the ground, but has not learnt a convoy of 38 dB.
_CLEAR = 0.5  # The share of its SINR that a mover keeps under that pilot. What keeps less is ground.
_QUANTILE = 0.1  # For a beam's level. Sidelobes may reach most bins, so a tenth must do.
_VEHICLE = 200.0  # Over that level: a mover whose sidelobes stand over the noise.
_FEWEST_VEHICLES = 3  # Two leave each other a quiet side.


def _vehicles(maps: Maps, bandwidth: float) -> tuple[Array, Array]:
    """Find the compact peaks in the beams that are clear. Returns their bins and flat beam numbers, highest first."""
    is_clear = (maps.gains > _CLEAR * maps.gains.max()).reshape(-1, 1)
    ratios = maps.ratios.reshape(len(is_clear), -1)
    highest = ratios.max(axis=0, where=is_clear, initial=0)
    peaks = np.flatnonzero(is_peak(highest, bandwidth) & (highest > _VEHICLE))
    peaks = peaks[np.argsort(-highest[peaks])]
    beams = np.where(is_clear, ratios[:, peaks], 0).argmax(axis=0)
    is_compact = stands_out(ratios[beams], peaks, bandwidth)
    return peaks[is_compact], beams[is_compact]


def convoys(stretch: Stretch) -> Compact:
    """Return the strongest vehicle of each convoy. Its vector serves for the sidelobes of them all."""
    present = np.flatnonzero(stretch.present)
    if not stretch.response.has_sidelobes or len(present) < FEWEST_BINS:
        return Compact.none(stretch)
    pilot = pilot_of(stretch, present, _LOAD)
    peaks, beams = _vehicles(maps_of(stretch, pilot, _QUANTILE), stretch.response.bandwidth)
    distinct_beams, strongest, vehicles = np.unique(beams, return_index=True, return_counts=True)
    is_convoy = vehicles >= _FEWEST_VEHICLES
    if not is_convoy.any():
        return Compact.none(stretch)

    plane = stretch.plane
    peaks = peaks[strongest[is_convoy]]
    starts = plane.grid_points(*np.unravel_index(distinct_beams[is_convoy], plane.beams.shape))
    # These echoes are faint enough for a steering vector to fit them, and that holds none of the ground in their bins.
    vectors = climb(pilot.model, plane, starts, stretch.X[:, peaks]).echoes
    weights = pilot.model.solve(vectors)
    levels = os_level(power(adjoint(weights) @ columns_of(stretch.X, present)), _QUANTILE)
    return Compact(peaks, vectors, weights / np.sqrt(levels), np.zeros(len(peaks)))
