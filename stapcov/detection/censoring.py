"""Which range bins hold a mover, and so may neither train nor serve as reference.

A mover that trains is learnt as clutter, and a road is learnt outright. So the first test barely adapts, and traffic
cannot null it. Then a pilot is fitted without the bins found so far, and every bin is tested again, in rounds.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.background import by_texture
from stapcov.detection.cfar import os_level
from stapcov.detection.pilot import pilot_of
from stapcov.detection.ridge import Ridge
from stapcov.detection.share import Shares
from stapcov.detection.traffic import Loaded, vehicles
from stapcov.detection.training import nearest
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, adjoint, columns_of, single_power

# The share of bins that noise alone censors: in the end, and on the way, where a doubt is enough.
_BY_CHANCE, _ON_THE_WAY = 0.001, 0.02
# A cell's level is taken from this quantile, so traffic in up to half of the bins moves it little.
_QUANTILE = 0.35
_LOAD = 1e4  # That of the first test, in noise powers. It cancels only what is far stronger, as jammers are.
_MANY_DOPPLERS = 16  # With fewer, the median over Doppler is the peak's own flank.
_TILE = 140  # The bins that share a pilot: about one training window.
_MOST_ROUNDS = 6
_WORTH_A_ROUND = 3  # Bins that changed sides. Fewer hardly change the pilot.
_MEAN_OF_THREE = 11 / 6  # That of the highest of three exponential variables of mean 1.
# The rest are fitted by benchmarks.constants.
_BRIGHT_GROUND = 15.0  # Over the threshold, in a beam that is all clutter: a peak that is higher stays censored.
_NEAR_THE_NOISE = 30.0  # The highest level, in noise powers, of a cell that the first test uses.
_QUIET = 3.0  # The same for the loaded test, over the quietest tenth of its cells.
_DEEPEST = 0.03  # The least share of its SINR that a cell keeps, where the pilot still looks for movers.
_CLEAR = 0.7  # From this share on, a cell is clear of the clutter.
# What lies around a peak that is clear, and one that is not: the resolution cells each way, and the quantile.
_AROUND = {True: (14, 0.4), False: (5, 0.5)}
# A peak is ground if a point of the ridge, where that is the first times over the noise, explains the second times as
# much. The first is so high that what is left of a road does not pass for a ridge.
_RIDGE, _EXPLAINED = 100.0, 0.35


def _threshold(stretch: Stretch, share: float) -> float:
    return math.log(len(stretch.plane.beams) / share)


class _Peaks(NamedTuple):
    """The highest of some bins: their columns, their cells, and their powers over what lies around them."""

    columns: Array
    rows: Array
    beams: Array
    strengths: Array


def _peaks(stretch: Stretch, ratios: Array, usable: Array, clear: Array) -> _Peaks:
    """Those that stand out of (F, A, bins) powers over their level, in the cells (F, A) that are `usable`."""
    (F, _, count), doubt = ratios.shape, _threshold(stretch, _ON_THE_WAY)
    allowed = ratios * usable[..., None]
    by_doppler = allowed.max(axis=1)
    tops = (by_doppler > doubt) & (by_doppler == maximum_filter1d(by_doppler, 3, axis=0, mode="wrap"))
    rows, columns = np.nonzero(tops)
    beams = allowed[rows, :, columns].argmax(axis=1)
    # A bin that is loud at all Dopplers is the best teacher of the clutter.
    around = np.maximum(np.median(ratios[:, beams, columns], axis=0) * (F >= _MANY_DOPPLERS), 1)
    for is_clear, (reach, share) in _AROUND.items():
        # Ground is about as strong in the next bins, though perhaps a step away in Doppler.
        which, bins = np.flatnonzero(clear[rows, beams] == is_clear), round(reach / stretch.response.bandwidth)
        width = min(2 * bins + 1, count)
        near = np.clip(columns[which, None] - bins, 0, count - width) + np.arange(width)
        highest = np.max([ratios[(rows[which, None] + step) % F, beams[which, None], near] for step in (-1, 0, 1)], 0)
        around[which] = np.maximum(around[which], np.sort(highest)[:, int(share * width)] / _MEAN_OF_THREE)
    strengths = ratios[rows, beams, columns] / around
    return _Peaks(*(each[strengths > doubt] for each in (columns, rows, beams, strengths)))


def _strengths(count: int, columns: Array, strengths: Array) -> Array:
    """For each of `count` bins, that of its strongest mover, or 0."""
    held = np.zeros(count)
    np.maximum.at(held, columns, strengths)
    return held


def _first_test(stretch: Stretch) -> Array:
    """Tapered Doppler filters, and heavily loaded weights over the channels of each."""
    plane, spectra = stretch.plane, stretch.spectra
    weights = np.linalg.solve(spectra.cross + _LOAD * np.eye(plane.shape[0]), plane.beams.spatial[None])
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    powers = single_power(adjoint(weights).astype(np.complex64) @ spectra.outputs)
    levels = np.maximum(os_level(columns_of(powers, np.flatnonzero(stretch.present)), _QUANTILE), 1)
    peaks = _peaks(stretch, powers / levels[..., None], *[levels < _NEAR_THE_NOISE] * 2)
    return _strengths(stretch.X.shape[1], peaks.columns, peaks.strengths)


def _loaded_test(stretch: Stretch, loaded: Loaded) -> Array:
    """For the bins of a tile. It finds a long vehicle at a Doppler that has ground, which the first test cannot."""
    levels = os_level(loaded.powers.copy(), _QUANTILE)
    quiet = levels < _QUIET * np.quantile(levels, 0.1)
    peaks = _peaks(stretch, loaded.powers / levels[..., None], quiet, quiet)
    return _strengths(len(loaded.tile), peaks.columns, peaks.strengths)


def _adaptive_test(stretch: Stretch, tile: Array, strengths: Array) -> Array:
    """For the bins of a tile, by a pilot that is not trained on those that have `strengths`."""
    columns = np.flatnonzero(stretch.present)
    training = nearest(columns, strengths[columns], tile.mean(), len(tile), len(tile) // 4 + 2)
    plane, model, X = (
        stretch.plane,
        pilot_of(stretch, training).model,
        columns_of(stretch.X, tile),
    )
    ratios = model.amf(plane.beams, X, gains := model.gains(plane.beams))
    # A level from so few bins is rough. Unless it is plainly not what the pilot predicts, the prediction is better.
    levels = os_level(columns_of(ratios, np.flatnonzero(stretch.present[tile])), _QUANTILE)
    ratios /= np.where(np.abs(np.log(levels)) > 0.5, levels, 1)[..., None]
    clear = gains > _CLEAR * gains.max(axis=0)
    peaks = _peaks(stretch, ratios, gains > _DEEPEST * gains.max(), clear)
    costs = (1 - gains / gains.max(axis=0))[peaks.rows, peaks.beams]
    found = peaks.strengths / by_texture(stretch.spectra.texture[tile[peaks.columns]], costs)
    found *= found > _threshold(stretch, _ON_THE_WAY)
    if (near := (costs > 1 - _CLEAR) & (found > 0)).any():
        points = np.column_stack([plane.grid[0][peaks.rows], plane.grid[1][peaks.beams]])[near]
        found[near] *= Ridge(plane, model, _RIDGE).compare(points, X[:, peaks.columns[near]])[1] < _EXPLAINED
    return _strengths(len(tile), peaks.columns, found)


def _may_be_ground(stretch: Stretch, censored: Array) -> Array:
    """A mask of the `censored` bins whose highest peak lies in a beam that is mostly clutter, and is not high for that.

    A faint branch of the ridge, as in a sidelobe of the transmit beam, is bright in so few bins that they pass for
    traffic. Without them a filter would never learn it.
    """
    columns, training = np.flatnonzero(censored), np.flatnonzero(stretch.present & ~censored)
    may_be_ground = np.zeros(len(censored), bool)
    if not len(columns) or len(training) < _TILE // 2:
        return may_be_ground
    shares, beams = Shares.of_pilot(stretch, training), stretch.plane.beams
    powers = shares.structure.amf(beams, columns_of(stretch.X, columns), shares.structure.gains(beams))
    points, highest = stretch.plane.highest(powers)
    may_be_ground[columns] = highest < _threshold(stretch, _BY_CHANCE) * _BRIGHT_GROUND * shares.at(points) ** 4
    return may_be_ground


def censor(stretch: Stretch) -> Array:
    """For each bin, the strength of the mover that it holds, or 0."""
    count, sure = stretch.X.shape[1], _threshold(stretch, _BY_CHANCE)
    if stretch.present.sum() < 8:
        return np.zeros(count)
    tiles = np.array_split(np.arange(count), max(1, round(count / _TILE)))
    # These stay censored whatever a pilot says: one that has learnt part of a road would clear the rest of it.
    traffic, strengths = np.zeros(count), _first_test(stretch)
    for loaded in filter(None, (Loaded.of(stretch, tile) for tile in tiles)):
        traffic = np.maximum(traffic, vehicles(stretch, loaded))
        strengths[loaded.tile] = np.maximum(strengths[loaded.tile], _loaded_test(stretch, loaded))
    traffic += sure * (traffic > 0)
    strengths = np.maximum(strengths, traffic)
    strengths[strengths < sure] = 0
    for tile in tiles:
        for _ in range(_MOST_ROUNDS if stretch.present[tile].any() else 0):
            before, after = strengths[tile], np.maximum(_adaptive_test(stretch, tile, strengths), traffic[tile])
            strengths[tile] = after
            if np.sum(((after > sure) & (before == 0)) | ((before > sure) & (after == 0))) < _WORTH_A_ROUND:
                break
    strengths = np.where(strengths > sure, strengths, 0)
    return np.where(_may_be_ground(stretch, strengths > 0) & (traffic == 0), 0, strengths)
