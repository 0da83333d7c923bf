"""Finding compact echoes without a trained filter, which would have learnt them and could not show them.

An echo is compact if it is no longer than the pulse's main lobe, as a mover is and the ground is not.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.cfar import os_level
from stapcov.detection.climbing import climb
from stapcov.detection.pilot import pilot
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, adjoint, columns_of, energies, power, single_power

# In resolution cells. A peak must be the highest this far around, which a first sidelobe is not.
_APART = 2
# In resolution cells. A peak is compared with the bins this far around it.
_AROUND = 8

STRONG = 3000.0  # In noise powers, 35 dB: an echo that would mislead the pilots of censoring.
# Likewise, where no sidelobes were measured, so that neither `convoys` nor the CFAR allows for them.
_FAINTEST = 700.0
# Over the usual bin of its Doppler filter. Spiky or patchy ground seldom has so much.
_CONTRAST = 400.0
# Where sidelobes are the usual bin, they lie only 20 dB down. Then this must do, if the echo is a single tone too.
_CONTRAST_OF_A_TONE = 20.0
_TONE_FILTERS = 3  # To each side: as far as the main lobe of a tapered Doppler filter reaches.
_LEAKAGE = 1e-5  # The sidelobes of such a filter lie 58 dB down.
_OUTSIDE_A_TONE = 0.3  # The most that the other filters may hold, over those.
# Over the median of the bins on its louder side, or over the lower quartile of those on both. On the random radars
# a strong mover has 22 and 27 dB or more, and ground that is not a building stays under these.
_OVER_THE_MEDIAN = 10 ** (18 / 10)
_OVER_THE_QUARTILE = 10 ** (24 / 10)
# An echo this much weaker than the strongest may be a far sidelobe of that one.
_ALIKE = 10 ** (17 / 10)
_USUAL = 0.8  # A quantile of the bins. Main lobes fill fewer than the rest, even in a convoy.
_TYLER_STEPS = 3
_TYLER_BINS = 192  # Enough for a covariance of a few dozen channels.

# In noise powers. So loaded, a pilot still cancels the ground, but has not learnt a convoy of 38 dB.
_CONVOY_LOAD = 1000.0
_CLEAR = 0.5  # The share of its SINR that a mover keeps under that pilot. What keeps less is ground.
_CONVOY_QUANTILE = 0.1  # For a beam's level. Sidelobes may reach most bins, so a tenth must do.
_VEHICLE = 200.0  # Over that level: a mover whose sidelobes stand over the noise.
_FEWEST_VEHICLES = 3
_VEHICLE_OVER_THE_QUARTILE = 10 ** (15 / 10)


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
        return Compact(*(column[..., which] for column in self))

    def plus(self, more: "Compact") -> "Compact":
        return Compact(*(np.concatenate(both, axis=-1) for both in zip(self, more, strict=True)))


def _is_peak(powers: Array, bandwidth: float) -> Array:
    return powers == maximum_filter1d(powers, 2 * round(_APART / bandwidth) + 1)


def _surroundings(powers: Array, peaks: Array, bandwidth: float) -> tuple[Array, Array]:
    """For each row of (peaks, bins) powers: the median on its peak's louder side, and the quartile of both sides."""
    reach = round(_AROUND / bandwidth)
    padded = np.pad(powers, [(0, 0), (reach, reach)], mode="reflect")
    around = np.take_along_axis(padded, peaks[:, None] + np.arange(2 * reach + 1), axis=1)
    beyond_the_lobe = reach - round(1.5 / bandwidth) + 1
    before, after = around[:, :beyond_the_lobe], around[:, -beyond_the_lobe:]
    return np.maximum(np.median(before, axis=1), np.median(after, axis=1)), np.sort(around)[:, reach // 2]


def stands_out(powers: Array, peaks: Array, bandwidth: float) -> Array:
    """A mask of the peaks of one beam's powers that stand over the dips around them as the vehicles of a convoy do."""
    rows = np.broadcast_to(powers, (len(peaks), len(powers)))
    return powers[peaks] > _VEHICLE_OVER_THE_QUARTILE * _surroundings(rows, peaks, bandwidth)[1]


def _usual_whitener(outputs: Array) -> Array:
    """(Dopplers, channels, channels): what whitens the usual bin of (Dopplers, channels, bins) filter outputs.

    As in Tyler's estimator, a loud bin counts for no more than a usual one.
    """
    sample = outputs[..., :: 1 + outputs.shape[2] // _TYLER_BINS].astype(complex)
    channels, count = sample.shape[1:]
    loudness = power(sample).mean(axis=1)
    for _ in range(_TYLER_STEPS):
        excess = np.maximum(loudness / (np.quantile(loudness, _USUAL, axis=1, keepdims=True) + 1e-30), 1)
        covariance = (sample / excess[:, None]) @ adjoint(sample) / count
        whitener = np.linalg.inv(np.linalg.cholesky(covariance + 0.1 * np.eye(channels)))
        loudness = power(whitener @ sample).mean(axis=1)
    return whitener


def _matched_beams(whiteners: Array, at_peaks: Array) -> Array:
    """(channels, echoes): weights for each echo's own vector, so that errors of the array cost nothing.

    Where its sidelobes reach most bins, the whitener has learnt the echo. So the weights are loaded with the usual
    power in the echo's direction, and cancel only what is stronger than that.
    """
    precisions, at_peaks = adjoint(whiteners) @ whiteners, at_peaks[..., None].astype(complex)
    loads = (adjoint(at_peaks) @ at_peaks).real / (adjoint(at_peaks) @ precisions @ at_peaks).real
    loaded = np.linalg.inv(precisions) + loads * np.eye(at_peaks.shape[1])
    return np.linalg.solve(loaded, at_peaks)[..., 0].T


def _is_one_tone(excess: Array, filters: Array) -> Array:
    """A mask of the columns of (Dopplers, peaks) powers that lie around one of the `filters`. Loud ground is wider."""
    count = len(excess)
    gaps = np.abs((np.arange(count)[:, None] - filters + count // 2) % count - count // 2)
    inside = np.sum(excess, axis=0, where=gaps <= _TONE_FILTERS)
    return excess.sum(axis=0) - inside < _OUTSIDE_A_TONE * inside


def strongest_echoes(stretch: Stretch) -> Compact:
    """The strongest compact echo in the stretch's tapered Doppler filters, and any that are about as strong."""
    spectra, bandwidth = stretch.spectra, stretch.response.bandwidth
    whitener = _usual_whitener(columns_of(spectra.outputs, np.flatnonzero(stretch.present)))
    contrasts = single_power(whitener.astype(np.complex64) @ spectra.outputs).sum(axis=1)
    excess = contrasts - stretch.plane.shape[0]
    highest = excess.max(axis=0)
    peaks = np.flatnonzero(_is_peak(highest, bandwidth) & (highest > _CONTRAST_OF_A_TONE))
    # An echo that the whitener has learnt has the same contrast in every filter that it reaches, however faintly.
    unwhitened = power(spectra.outputs[..., peaks]).sum(axis=1)
    filters = np.where(excess[:, peaks] > highest[peaks] / 2, unwhitened, 0).argmax(axis=0)
    is_plain = highest[peaks] > _CONTRAST
    if stretch.response.has_sidelobes:
        is_leakage = unwhitened < _LEAKAGE * unwhitened[filters, np.arange(len(peaks))]
        is_plain |= _is_one_tone(np.where(is_leakage, 0, excess[:, peaks]), filters)
    peaks, filters = peaks[is_plain], filters[is_plain]
    if not len(peaks):
        return Compact.none(stretch)

    spatial = _matched_beams(whitener[filters], spectra.outputs[filters, :, peaks])
    weights = paired(spatial, spectra.filters[:, filters])
    weights = weights / np.sqrt(energies(weights) * spectra.noise_power)
    powers = power(adjoint(weights) @ stretch.X)

    heights = powers[np.arange(len(peaks)), peaks]
    median, quartile = _surroundings(powers, peaks, bandwidth)
    is_compact = (heights > _OVER_THE_MEDIAN * median) | (heights > _OVER_THE_QUARTILE * quartile)
    faintest = STRONG if stretch.response.has_sidelobes else _FAINTEST
    least = max(faintest, heights[is_compact].max(initial=0) / _ALIKE)
    chosen = is_compact & (heights > least)
    return Compact(
        peaks[chosen], stretch.X[:, peaks[chosen]], weights[:, chosen], np.full(chosen.sum(), 2 * len(stretch.X))
    )


def convoys(stretch: Stretch) -> Compact:
    """The strongest vehicle of each convoy whose sidelobes run together, so that none of its vehicles stands alone."""
    beams, bandwidth = stretch.plane.beams, stretch.response.bandwidth
    present = np.flatnonzero(stretch.present)
    model = pilot(stretch.plane, columns_of(stretch.X, present), _CONVOY_LOAD)
    gains = model.gains(beams)
    powers = model.amf(beams, stretch.X, gains).reshape(len(beams), -1)
    levels = os_level(columns_of(powers, present), _CONVOY_QUANTILE)
    powers *= np.where(gains.ravel() > _CLEAR * gains.max(), 1 / levels, 0)[:, None]

    highest = powers.max(axis=0)
    peaks = np.flatnonzero(_is_peak(highest, bandwidth) & (highest > _VEHICLE))
    peaks = peaks[np.argsort(-highest[peaks])]
    cells = powers[:, peaks].argmax(axis=0)
    is_compact = highest[peaks] > _VEHICLE_OVER_THE_QUARTILE * _surroundings(powers[cells], peaks, bandwidth)[1]
    peaks, cells = peaks[is_compact], cells[is_compact]

    distinct, strongest, vehicles = np.unique(cells, return_index=True, return_counts=True)
    is_convoy = vehicles >= _FEWEST_VEHICLES
    if not is_convoy.any():
        return Compact.none(stretch)
    dopplers, azimuths = np.unravel_index(distinct[is_convoy], beams.shape)
    peaks, plane = peaks[strongest[is_convoy]], stretch.plane
    starts = np.column_stack([plane.grid[0][dopplers], plane.grid[1][azimuths]])
    # These echoes are faint enough for a steering vector to fit them, and that holds none of the ground in their bins.
    vectors = climb(model, plane, starts, stretch.X[:, peaks]).echoes
    weights = model.solve(vectors)
    levels = os_level(power(adjoint(weights) @ columns_of(stretch.X, present)), _CONVOY_QUANTILE)
    return Compact(peaks, vectors, weights / np.sqrt(levels), np.zeros(len(peaks)))
