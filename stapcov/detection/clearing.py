"""Clearing a stretch of the range sidelobes of strong echoes and convoys, before anything is trained.

Those sidelobes reach every bin that the pulse overlaps. A filter that they train cancels their echo, and a level that
they raise hides it. They are subtracted roughly, so that a pilot can be trained, and then afresh with that pilot's
beams. The main lobes stay, for the search to measure like any other return.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.compact import FAINTEST, STRONG, Compact
from stapcov.detection.pilot import Pilot, pilot_of
from stapcov.detection.sidelobes import Beamed, Lobes, lobes_of
from stapcov.detection.strong import FEWEST_BINS
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, adjoint, energies, power

_DISTINCT = 300.0  # An SINR of 25 dB, whose first sidelobe is just under the threshold of a search.
_OVERLAP = 0.01  # The pulse overlaps a bin if its sidelobe there has this share of the peak's amplitude: −40 dB.
_OVERLAP_OVER_THE_NOISE = 100.0  # And this power, which ground that leaks into a beam seldom has.
_NULL_BINS = 7  # A shorter gap between such bins is only a null of the sidelobes.


class Cleared(NamedTuple):
    """A `stretch` without the range sidelobes of its strong echoes.

    Attributes:
        strengths: For each bin, the SINR of any strong echo or vehicle whose main lobe it holds, and else 0.
        overlapped: A mask of the bins that the pulses of those echoes cover.
    """

    stretch: Stretch
    strengths: Array
    overlapped: Array


def _as_it_is(stretch: Stretch) -> Cleared:
    bins = stretch.X.shape[1]
    return Cleared(stretch, np.zeros(bins), np.zeros(bins, bool))


def _subtracted(stretch: Stretch, echoes: Compact, lobes: Lobes) -> Stretch:
    bins = np.flatnonzero(lobes.sidelobes.any(axis=0) & stretch.present)
    if not len(bins):
        return stretch
    X = stretch.X.copy()
    X[:, bins] -= echoes.vectors @ lobes.sidelobes[:, bins]
    return replace(stretch, X=X)


def _through_rough_beams(stretch: Stretch, echoes: Compact) -> Beamed:
    """Pass all bins through the beams that found the echoes."""
    beams = adjoint(echoes.weights)
    couplings = np.tile(beams @ echoes.vectors, (stretch.X.shape[1], 1, 1))
    return Beamed(beams @ stretch.X, couplings)


def _turns(stretch: Stretch, shift: Array) -> Array:
    """Return the (p, bins) phasors that lower the Doppler of each bin's snapshot by its `shift`."""
    return np.tile(stretch.plane.temporal(-shift), (stretch.plane.shape[0], 1))


def _through_adaptive_beams(stretch: Stretch, echoes: Compact, pilot: Pilot, shift: Array) -> Beamed:
    """Pass all bins through the beams that a pilot of the aligned stretch has for the echoes.

    Where the ridge moves, an echo lies differently to it in each bin, and so has a beam for each.
    """
    turns = _turns(stretch, shift if shift.any() else shift[:1])
    count = len(echoes.peaks)
    outputs = np.empty((count, len(shift)), complex)
    couplings = np.empty((len(shift), count, count), complex)
    for echo, vector in enumerate(echoes.vectors.T):
        weights = turns.conj() * pilot.model.solve(turns * vector[:, None])
        weights /= np.sqrt(pilot.noise_power * energies(weights))
        outputs[echo] = np.vecdot(weights.T, stretch.X.T)
        couplings[:, echo] = adjoint(weights) @ echoes.vectors
    return Beamed(outputs, couplings)


def _pilot_without(stretch: Stretch, echoes: Compact, lobes: Lobes, shift: Array) -> Pilot:
    """Fit a pilot to the aligned stretch less these sidelobes, on the bins that hold no main lobe if there are any."""
    aligned = _subtracted(stretch, echoes, lobes).demodulated(shift)
    for main_lobes in (lobes.main, lobes.own):
        training = np.flatnonzero(stretch.present & ~main_lobes.any(axis=0))
        if len(training) >= FEWEST_BINS:
            return pilot_of(aligned, training)
    return pilot_of(aligned, np.flatnonzero(stretch.present))


def _distinct(stretch: Stretch, echoes: Compact, pilot: Pilot, shift: Array) -> Compact:
    """Keep the echoes that are still strong once the ground and the echoes before them are cancelled.

    The others are buildings, further vehicles of a convoy, or what a rough beam has left of a sidelobe.
    """
    kept: list[int] = []
    for echo, peak in enumerate(echoes.peaks):
        aligned = _turns(stretch, shift[[peak]]) * echoes.vectors[:, [*kept, echo]]
        triangle = np.linalg.qr(pilot.model.whiten(aligned)).R
        unexplained = power(triangle[-1, -1])
        if unexplained > _DISTINCT + echoes.noise_dimensions[echo]:
            kept.append(echo)
    return echoes.only(kept)


def _overlapped(beamed: Beamed, lobes: Lobes) -> Array:
    """Return a mask of the bins in which the sidelobes were high, both for a sidelobe and over the noise."""
    is_high = (np.abs(lobes.sidelobes) > _OVERLAP) & (power(beamed.outputs) > _OVERLAP_OVER_THE_NOISE)
    return maximum_filter1d(is_high.any(axis=0), _NULL_BINS)


def clear(stretch: Stretch, echoes: Compact, shift: Array) -> Cleared:
    """Subtract the range sidelobes of these echoes. `shift` is the ridge's Doppler in each bin."""
    if not len(echoes.peaks):
        return _as_it_is(stretch)
    beamed = _through_rough_beams(stretch, echoes)
    lobes = lobes_of(beamed, echoes.peaks, stretch.response)
    if not lobes.sidelobes.any() and power(beamed.outputs).max() < STRONG:
        return _as_it_is(stretch)

    # The first pilot learns what the rough beams have left, maybe so much of an echo that it passes for ground.
    pilot = _pilot_without(stretch, echoes, lobes, shift)
    lobes = lobes_of(_through_adaptive_beams(stretch, echoes, pilot, shift), echoes.peaks, stretch.response)

    # The second sees about 12 dB less of that, and can tell which echoes are ground.
    pilot = _pilot_without(stretch, echoes, lobes, shift)
    echoes = _distinct(stretch, echoes, pilot, shift)
    if not len(echoes.peaks):
        return _as_it_is(stretch)
    beamed = _through_adaptive_beams(stretch, echoes, pilot, shift)
    lobes = lobes_of(beamed, echoes.peaks, stretch.response)

    strengths = np.max(power(beamed.outputs), axis=0, where=lobes.main, initial=0)
    strengths[strengths < FAINTEST] = 0
    overlapped = _overlapped(beamed, lobes) | (strengths > STRONG)
    return Cleared(_subtracted(stretch, echoes, lobes), strengths, overlapped)
