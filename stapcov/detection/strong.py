"""Clearing a stretch of the range sidelobes of strong echoes, before anything is trained.

Those sidelobes reach every bin that the pulse overlaps. A filter that they train cancels their echo, and a level that
they raise hides it. They are subtracted roughly, so that a pilot can be trained, and then afresh with that pilot's
beams. The main lobes stay, for the search to measure like any other return.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.compact import STRONG, Compact, convoys, strongest_echoes
from stapcov.detection.pilot import pilot_and_noise
from stapcov.detection.sidelobes import Beamed, Lobes, limited, lobes_of
from stapcov.detection.types import Cleared, Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, adjoint, columns_of, energies, power

_FEWEST_BINS = 16  # To train a pilot on.
_MOST_ECHOES = 48  # The work grows with their cube. No further round starts once there are so many.
_MOST_ROUNDS = 4  # Each reaches 17 dB further down: from 100 dB to the faintest echo that counts as strong.
_DISTINCT = 300.0  # An SINR of 25 dB, whose first sidelobe is just under the threshold of a search.
# A pilot learns what the subtraction before it has left, and leaves about 12 dB less.
_PILOTS = 2
# The pulse overlaps a bin if its sidelobe there has this share of the peak's amplitude: -40 dB.
_OVERLAP = 0.01
_OVERLAP_OVER_THE_NOISE = 100.0  # Ground that leaks into a beam seldom has so much.
_NULL_BINS = 7  # A shorter gap between such bins is only a null of the sidelobes.
# An echo with this share of a bin's energy would pull the ridge's Doppler toward its own.
_DOMINANT = 0.25


def _projected_out(stretch: Stretch, echoes: Compact) -> Stretch:
    """Take from every bin all that lies along the echoes' vectors, be it main lobe, sidelobe or noise."""
    basis = np.linalg.qr(echoes.vectors).Q
    rest = stretch.X - basis @ (adjoint(basis) @ stretch.X)
    rest[:, echoes.peaks] = 0  # But for rounding, they are zero already.
    return replace(stretch, X=rest)


def _less_sidelobes(stretch: Stretch, bins: Array, stronger: Compact) -> Array:
    """(p, bins): their snapshots, less as much of the vectors of `stronger` echoes as sidelobes can have put there."""
    snapshots = stretch.X[:, bins]
    scales = np.linalg.lstsq(stronger.vectors, snapshots)[0]
    bounds = stretch.response.highest_sidelobe(bins - stronger.peaks[:, None], 1 / np.pi)
    return snapshots - stronger.vectors @ limited(scales, bounds)


def _strong_echoes(stretch: Stretch) -> tuple[Compact, Stretch]:
    """Find the strong echoes in rounds, the strongest first. Also returns the stretch with them projected out."""
    echoes, rest = Compact.none(stretch), stretch
    for _ in range(_MOST_ROUNDS):
        if rest.present.sum() < _FEWEST_BINS or len(echoes.peaks) >= _MOST_ECHOES:
            break
        more = strongest_echoes(rest)
        if not len(more.peaks):
            break
        echoes = echoes.plus(more._replace(vectors=_less_sidelobes(stretch, more.peaks, echoes)))
        rest = _projected_out(stretch, echoes)
    return echoes, rest


def without_strong_echoes(stretch: Stretch) -> Stretch:
    """Take all of the strong echoes out of a stretch, for tests that are meant for the ground and the noise."""
    return _strong_echoes(stretch)[1]


def _subtracted(stretch: Stretch, echoes: Compact, lobes: Lobes) -> Stretch:
    return replace(stretch, X=(stretch.X - echoes.vectors @ lobes.sidelobes) * stretch.present)


def _rough_lobes(stretch: Stretch, echoes: Compact) -> Lobes:
    """Measure the lobes with the beams that found the echoes."""
    beams = adjoint(echoes.weights)
    couplings = np.tile(beams @ echoes.vectors, (stretch.X.shape[1], 1, 1))
    return lobes_of(Beamed(beams @ stretch.X, couplings), echoes.peaks, stretch.response)


def _dominated(stretch: Stretch, echoes: Compact, lobes: Lobes) -> Array:
    """A mask of the bins in which an echo has much of the energy."""
    scales = np.where(lobes.own, 1, power(lobes.sidelobes))
    return energies(echoes.vectors) @ scales > _DOMINANT * energies(stretch.X)


def _turns(stretch: Stretch, shift: Array) -> Array:
    """(p, bins): the phasors that lower the Doppler of each bin's snapshot by its `shift`."""
    return np.tile(stretch.plane.temporal(-shift), (stretch.plane.shape[0], 1))


def _distinct(stretch: Stretch, echoes: Compact, model: Banded, shift: Array) -> Compact:
    """Keep the echoes that are still strong once the ground and the echoes before them are cancelled.

    The others are buildings, further vehicles of a convoy, or what a rough beam has left of a sidelobe.
    """
    kept: list[int] = []
    for echo, peak in enumerate(echoes.peaks):
        whitened = model.whiten(_turns(stretch, shift[[peak]]) * echoes.vectors[:, [*kept, echo]])
        unexplained = power(np.linalg.qr(whitened).R[-1, -1])
        if unexplained > _DISTINCT + echoes.noise_dimensions[echo]:
            kept.append(echo)
    return echoes.only(kept)


def _adaptively(stretch: Stretch, vectors: Array, model: Banded, noise_power: float, shift: Array) -> Beamed:
    """Through the beams of a `model` of the aligned stretch.

    Where the ridge moves, an echo lies differently to it in each bin, and so has a beam for each.
    """
    turns = _turns(stretch, shift if shift.any() else shift[:1])
    outputs, couplings = [], []
    for vector in vectors.T:
        weights = turns.conj() * model.solve(turns * vector[:, None])
        weights /= np.sqrt(noise_power * energies(weights))
        outputs.append(np.vecdot(weights.T, stretch.X.T))
        couplings.append(adjoint(weights) @ vectors)
    by_bin = np.broadcast_to(np.stack(couplings, axis=1), (len(shift), len(outputs), len(outputs)))
    return Beamed(np.array(outputs), by_bin)


def _training(stretch: Stretch, lobes: Lobes) -> Array:
    """The snapshots that hold no main lobe, or if those are too few, none of the echoes' own."""
    bins = np.flatnonzero(stretch.present & ~lobes.main.any(axis=0))
    if len(bins) < _FEWEST_BINS:
        bins = np.flatnonzero(stretch.present & ~lobes.own.any(axis=0))
    return columns_of(stretch.X, bins) if len(bins) >= _FEWEST_BINS else stretch.X[:, stretch.present]


def _overlapped(beamed: Beamed, lobes: Lobes) -> Array:
    """A mask of the bins in which the sidelobes were high, both for a sidelobe and over the noise."""
    is_high = (np.abs(lobes.sidelobes) > _OVERLAP) & (power(beamed.outputs) > _OVERLAP_OVER_THE_NOISE)
    return maximum_filter1d(is_high.any(axis=0), _NULL_BINS)


def _as_it_is(stretch: Stretch, shift: Array) -> Cleared:
    return Cleared(stretch.demodulated(shift), shift, np.zeros(len(shift)), np.zeros(len(shift), bool))


def clear(stretch: Stretch, align: Callable[[Stretch], Array]) -> Cleared:
    """Subtract the sidelobes of strong echoes and of convoys, and lower each bin's Doppler by what `align` gives."""
    echoes, rest = _strong_echoes(stretch)
    if stretch.response.has_sidelobes and rest.present.sum() >= _FEWEST_BINS:
        echoes = echoes.plus(convoys(rest))
    if not len(echoes.peaks):
        return _as_it_is(stretch, align(stretch))

    lobes = _rough_lobes(stretch, echoes)
    shift = align(stretch.without_bins(_dominated(stretch, echoes, lobes)))
    for turn in range(_PILOTS):
        training = _training(_subtracted(stretch, echoes, lobes).demodulated(shift), lobes)
        model, noise_power = pilot_and_noise(stretch.plane, training)
        if turn > 0:  # The first pilot may have learnt so much of an echo that it passes for ground.
            echoes = _distinct(stretch, echoes, model, shift)
        if not len(echoes.peaks):
            return _as_it_is(stretch, shift)
        beamed = _adaptively(stretch, echoes.vectors, model, noise_power, shift)
        lobes = lobes_of(beamed, echoes.peaks, stretch.response)

    strengths = np.where(lobes.main, power(beamed.outputs), 0).max(axis=0)
    strengths[strengths < STRONG] = 0
    overlapped = _overlapped(beamed, lobes) | (strengths > 0)
    return Cleared(_subtracted(stretch, echoes, lobes).demodulated(shift), shift, strengths, overlapped)
