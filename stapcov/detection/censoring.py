"""Censoring: finding the range bins that hold a mover, and so may neither train nor serve as reference.

A filter that has learnt a mover cannot show it, and a road is learnt outright. So the first pilot is heavily loaded:
it cancels strong ground, but not movers. The next is trained without the bins found so far, and tests all bins again.
"""

import math

import numpy as np
from scipy.ndimage import uniform_filter

from stapcov.detection.pilot import maps_of, pilot_of
from stapcov.detection.suspects import Suspects, find_suspects
from stapcov.detection.training import fewest_clean, nearest
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array

_BY_CHANCE = 0.001  # The share of bins that noise alone censors.
# For a beam's level. Traffic in up to half of the bins moves either quantile little. The higher is more precise, so
# that fewer bins of bright ground are censored, and the lower still shows a road that the loaded pilot has half nulled.
_QUANTILE = 0.35
_QUANTILE_IF_LOADED = 0.25
_FEWEST_BINS = 8  # With fewer, those quantiles are among the three lowest powers, and say nothing.
_HEAVY_LOAD = 100.0  # In noise powers. A pilot so loaded hardly nulls movers of up to 35 dB.
# The least share of its SINR that a beam keeps, where movers are sought. Deeper beams are the ridge itself.
_DEEPEST = 0.03
_DEEPEST_IF_LOADED = 0.003  # A heavy load makes the notch wide, so slow movers lie deeper in it.
_MOST_ROUNDS = 2
_WORTH_A_ROUND = 0.02  # The share of bins that changed sides. Fewer hardly change the pilot.

# A road has so many vehicles in two segments of range, within a step of the grid of one Doppler and azimuth.
_SEGMENT_CELLS = 32
_ROAD = 18  # Sparser traffic is not learnt by the second pilot, and spiky ground is seldom as dense.
_VEHICLE = 5.5  # The contrast of a vehicle there. Noise has it in a beam once in 250 bins.


def _threshold(stretch: Stretch) -> float:
    """Return the contrast that noise exceeds, in any beam, in the share `_BY_CHANCE` of the bins."""
    return math.log(len(stretch.plane.beams) / _BY_CHANCE)


def _by_bin(stretch: Stretch, suspects: Suspects) -> Array:
    """Return the highest contrast of the suspects in each bin, or 0."""
    strengths = np.zeros(stretch.X.shape[1])
    np.maximum.at(strengths, suspects.columns, suspects.contrasts)
    return strengths


def _on_a_road(stretch: Stretch, suspects: Suspects) -> Array:
    """Return a mask of the suspects that share their Doppler and azimuth with dense traffic."""
    bandwidth = stretch.response.bandwidth
    # A spike of ground makes its whole bin louder, and a vehicle hardly does.
    loudness = (stretch.sizes / np.median(stretch.sizes[stretch.present])) ** 2
    vehicles = suspects.only(suspects.contrasts > _VEHICLE * loudness[suspects.columns])

    segment_bins = round(_SEGMENT_CELLS / bandwidth)
    segments = stretch.X.shape[1] // segment_bins + 2  # The last is empty, so that range does not wrap.
    counts = np.zeros((*stretch.plane.beams.shape, segments))
    np.add.at(counts, (vehicles.dopplers, vehicles.azimuths, vehicles.columns // segment_bins), 1)
    window = (3, 3, 2)
    nearby = np.rint(math.prod(window) * uniform_filter(counts, window, mode="wrap"))
    is_road = nearby.max(axis=2) * bandwidth >= _ROAD
    return is_road[suspects.dopplers, suspects.azimuths]


def _loaded_test(stretch: Stretch) -> tuple[Array, Array]:
    """Test all bins with a heavily loaded pilot. Returns each bin's strength as a lone mover, and as part of a road."""
    pilot = pilot_of(stretch, np.flatnonzero(stretch.present), _HEAVY_LOAD)
    maps = maps_of(stretch, pilot, _QUANTILE_IF_LOADED)
    suspects = find_suspects(maps, stretch.response.bandwidth, _DEEPEST_IF_LOADED, _VEHICLE)
    lone_movers = suspects.only(suspects.contrasts > _threshold(stretch))
    traffic = suspects.only(_on_a_road(stretch, suspects))
    return _by_bin(stretch, lone_movers), _by_bin(stretch, traffic)


def _adaptive_test(stretch: Stretch, strengths: Array) -> Array:
    """Test all bins with a pilot that is not trained on those that have `strengths`. Returns their new strengths."""
    present = np.flatnonzero(stretch.present)
    training = nearest(present, strengths[present], 0, len(present), fewest_clean(len(present)))
    pilot = pilot_of(stretch, training)
    maps = maps_of(stretch, pilot, _QUANTILE)
    return _by_bin(stretch, find_suspects(maps, stretch.response.bandwidth, _DEEPEST, _threshold(stretch)))


def censor(stretch: Stretch) -> Array:
    """Return, for each bin, the strength of the mover that it holds, or 0 if it may train."""
    bins = stretch.X.shape[1]
    if stretch.present.sum() < _FEWEST_BINS:
        return np.zeros(bins)
    lone_movers, traffic = _loaded_test(stretch)
    strengths = np.maximum(lone_movers, traffic)
    for _ in range(_MOST_ROUNDS):
        was_censored = strengths > 0
        # Traffic stays censored, since a pilot that has learnt part of a road would clear the rest of it.
        strengths = np.maximum(_adaptive_test(stretch, strengths), traffic)
        changed = np.count_nonzero((strengths > 0) != was_censored)
        if changed < _WORTH_A_ROUND * bins:
            break
    return strengths
