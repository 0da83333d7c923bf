"""Finding strong echoes, in tapered Doppler filters. A trained filter would have learnt and hidden them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.compact import FAINTEST, STRONG, Compact, is_peak, stands_alone
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, adjoint, energies, power, single_power

FEWEST_BINS = 16  # With fewer, there is no usual bin to compare with, and no pilot can be trained.
_MOST_ECHOES = 48  # The work grows with their cube. No further round starts once there are so many.
_ALIKE = 10 ** (17 / 10)  # An echo that lies further under the strongest may be a far sidelobe of it.
_MOST_ROUNDS = 4  # Each reaches that much further down: from 100 dB to the faintest echo that counts as strong.

_USUAL = 0.8  # A quantile of the bins. Main lobes fill fewer than the rest, even in a convoy.
_SAMPLED_BINS = 192  # Enough for a covariance of a few dozen channels.
_LIGHT_LOAD = 0.1  # In noise powers. It keeps the covariance of fewer bins than channels invertible.
_CONTRAST = 400.0  # Over the usual bin of its Doppler filter. Spiky or patchy ground seldom has so much.
# Where sidelobes are the usual bin, they lie only 20 dB down. Then this must do, if the echo is a single tone too.
_CONTRAST_OF_A_TONE = 20.0
_TONE_FILTERS = 3  # To each side: as far as the main lobe of a tapered Doppler filter reaches.
_LEAKAGE = 1e-5  # The sidelobes of such a filter lie 58 dB down.
_OUTSIDE_A_TONE = 0.3  # The most that the other filters may hold, over those. Loud ground is wider.


class StrongEchoes(NamedTuple):
    """The strong `echoes` of a stretch, and the `rest`: the stretch less all that lies along their vectors."""

    echoes: Compact
    rest: Stretch


def _usual_whiteners(stretch: Stretch) -> Array:
    """Return what whitens the usual bin in each Doppler filter, as (Dopplers, channels, channels).

    As in Tyler's estimator, a loud bin counts for no more than a usual one.
    """
    present = np.flatnonzero(stretch.present)
    sampled = present[:: 1 + len(present) // _SAMPLED_BINS]
    outputs = stretch.spectra.outputs[..., sampled].astype(complex)
    loudness = power(outputs).mean(axis=1, keepdims=True)
    usual = np.quantile(loudness, _USUAL, axis=2, keepdims=True) + 1e-30
    weighted = outputs / np.maximum(loudness / usual, 1)
    covariances = weighted @ adjoint(outputs) / len(sampled)
    loaded = covariances + _LIGHT_LOAD * np.eye(stretch.plane.shape[0])
    return np.linalg.inv(np.linalg.cholesky(loaded))


def _is_one_tone(contrasts: Array, filters: Array) -> Array:
    """Return a mask of the columns of (Dopplers, peaks) contrasts that lie around one of the `filters` alone."""
    count = len(contrasts)
    gaps = (np.arange(count)[:, None] - filters) % count
    is_near = np.minimum(gaps, count - gaps) <= _TONE_FILTERS
    inside = np.sum(contrasts, axis=0, where=is_near)
    outside = np.sum(contrasts, axis=0, where=~is_near)
    return outside < _OUTSIDE_A_TONE * inside


def _contrasting_peaks(stretch: Stretch, whiteners: Array) -> tuple[Array, Array]:
    """Find the bins that stand far over the usual bin in some Doppler filter. Returns them, and that filter of each."""
    outputs = stretch.spectra.outputs
    channels = stretch.plane.shape[0]
    contrasts = single_power(whiteners.astype(np.complex64) @ outputs).sum(axis=1) - channels
    highest = contrasts.max(axis=0)
    peaks = np.flatnonzero(is_peak(highest, stretch.response.bandwidth) & (highest > _CONTRAST_OF_A_TONE))
    contrasts = contrasts[:, peaks]
    highest = highest[peaks]

    # An echo that the whitener has learnt has the same contrast in every filter that it reaches, however faintly.
    unwhitened = power(outputs[..., peaks]).sum(axis=1)
    in_its_best_filters = np.where(contrasts > highest / 2, unwhitened, 0)
    filters = in_its_best_filters.argmax(axis=0)
    counts = highest > _CONTRAST
    if stretch.response.has_sidelobes:
        is_leakage = unwhitened < _LEAKAGE * in_its_best_filters.max(axis=0)
        counts |= _is_one_tone(np.where(is_leakage, 0, contrasts), filters)
    return peaks[counts], filters[counts]


def _matched_weights(whiteners: Array, at_peaks: Array) -> Array:
    """Return (channels, echoes) weights for each echo's own vector, so that errors of the array cost nothing.

    Where its sidelobes reach most bins, the whitener has learnt the echo. So the weights are loaded with the usual
    power in the echo's direction, and cancel only what is stronger than that.
    """
    vectors = at_peaks[..., None].astype(complex)
    energy = power(vectors).sum(axis=1, keepdims=True)
    whitened_energy = power(whiteners @ vectors).sum(axis=1, keepdims=True)
    covariances = np.linalg.inv(adjoint(whiteners) @ whiteners)
    loaded = covariances + energy / whitened_energy * np.eye(vectors.shape[1])
    return np.linalg.solve(loaded, vectors)[..., 0].T


def _strongest(stretch: Stretch, rest: Stretch) -> tuple[Compact, bool]:
    """Find the strongest compact echo in the `rest` of a stretch, and any that are about as strong.

    Also returns whether they are so strong that others, which count too, had to be left for another round.
    """
    spectra = rest.spectra
    whiteners = _usual_whiteners(rest)
    peaks, filters = _contrasting_peaks(rest, whiteners)
    if not len(peaks):
        return Compact.none(stretch), False

    spatial = _matched_weights(whiteners[filters], spectra.outputs[filters, :, peaks])
    weights = paired(spatial, spectra.filters[:, filters])
    weights /= np.sqrt(energies(weights) * spectra.noise_power)
    powers = power(adjoint(weights) @ rest.X)
    heights = powers[np.arange(len(peaks)), peaks]
    is_compact = stands_alone(powers, peaks, stretch.response.bandwidth)
    # Where no sidelobes were measured, no later step allows for them.
    faintest = STRONG if stretch.response.has_sidelobes else FAINTEST
    beyond_doubt = heights[is_compact].max(initial=0) / _ALIKE
    is_chosen = is_compact & (heights > max(faintest, beyond_doubt))

    peaks = peaks[is_chosen]
    noise_of_two_snapshots = np.full(len(peaks), 2 * len(stretch.X))
    echoes = Compact(peaks, stretch.X[:, peaks], weights[:, is_chosen], noise_of_two_snapshots)
    return echoes, bool(beyond_doubt > faintest)


def _projected_out(stretch: Stretch, echoes: Compact) -> Stretch:
    """Take from every bin all that lies along the echoes' vectors, be it main lobe, sidelobe or noise."""
    basis = np.linalg.qr(echoes.vectors).Q
    rest = basis @ (adjoint(basis) @ stretch.X)
    np.subtract(stretch.X, rest, out=rest)
    rest[:, echoes.peaks] = 0  # But for rounding, they are zero already.
    return replace(stretch, X=rest)


def strong_echoes(stretch: Stretch) -> StrongEchoes:
    """Find the strong echoes of a stretch in rounds. Each round takes out the strongest, and their sidelobes too."""
    echoes = Compact.none(stretch)
    rest = stretch
    for _ in range(_MOST_ROUNDS):
        if rest.present.sum() < FEWEST_BINS or len(echoes.peaks) >= _MOST_ECHOES:
            break
        more, may_hide_others = _strongest(stretch, rest)
        if not len(more.peaks):
            break
        echoes = echoes.plus(more)
        rest = _projected_out(stretch, echoes)
        if not may_hide_others:
            break
    return StrongEchoes(echoes, rest)
