"""Tracks against the true paths: which movers are tracked, the errors, and GOSPA."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array
from stapcov.tracking.measurement import radial_speed
from stapcov.tracking.types import PLACE, VELOCITY


class Limits(NamedTuple):
    """The RMS errors up to which a track follows a mover: in slant range, in place, and in radial speed."""

    range_m: float
    place_m: float = 500.0
    radial_mps: float = 2.0

    def __str__(self) -> str:
        return f"{self.range_m:.3g} m in range, {self.place_m:.3g} m in place and {self.radial_mps:.3g} m/s radially"


@dataclass(frozen=True)
class Verdict:
    """How tracks fare against the truth.

    Attributes:
        mover: For each track, the mover that it follows, or -1 if it is false.
        is_second: For each track, whether a longer one follows the same mover.
        errors: (entries, 4), against the mover of the entry's track: in slant range, place, radial speed and velocity.
        gospa: For each scan, in metres.
    """

    mover: Array
    is_second: Array
    errors: Array
    gospa: Array

    @property
    def is_first(self) -> Array:
        """For each track, whether it is the one that counts for its mover."""
        return (self.mover >= 0) & ~self.is_second


def gospa(found: Array, true: Array, cutoff: float) -> float:
    """The GOSPA of two sets of (points, 2) places, with p = 1 and alpha = 2 (Rahmathullah et al., 2017).

    It is the sum of the distances of the best pairs, and half the cutoff for each point that has no partner.
    """
    distances = np.minimum(cdist(found, true), cutoff)
    best_pairs = linear_sum_assignment(distances)
    unpaired = abs(len(found) - len(true))
    return float(distances[best_pairs].sum() + cutoff / 2 * unpaired)


def _errors(states: Array, true_states: Array, platform: Platform) -> Array:
    """(..., 4): the sizes of the errors in slant range, place, radial speed and velocity."""
    ranges, _ = platform.sight(states[..., PLACE])
    true_ranges, _ = platform.sight(true_states[..., PLACE])
    radial = radial_speed(states, platform) - radial_speed(true_states, platform)
    apart = states - true_states
    place = np.linalg.norm(apart[..., PLACE], axis=-1)
    velocity = np.linalg.norm(apart[..., VELOCITY], axis=-1)
    return np.stack([np.abs(ranges - true_ranges), place, np.abs(radial), velocity], axis=-1)


def _misfits(errors: Array, limits: Limits) -> Array:
    """For (movers, entries, 4) errors of one track: the largest RMS error of each mover, over its limit.

    It is infinite for a mover whose path is unknown for half of the track or more.
    """
    known = np.isfinite(errors[..., 0])
    mean_squares = np.nansum(errors[..., :3] ** 2, axis=1) / np.maximum(known.sum(axis=1), 1)[:, None]
    worst = (np.sqrt(mean_squares) / np.maximum(limits, 1e-12)).max(axis=1)
    return np.where(known.mean(axis=1) > 0.5, worst, np.inf)


def _assigned(misfits: Array, lengths: Array) -> tuple[Array, Array]:
    """Give each track's mover, or -1, and whether it is that mover's second track. `misfits` is (tracks, movers).

    As many movers as can be get a track: the longest that follows them, or of equal ones the nearest.
    """
    follows = misfits <= 1
    for_any_pair = lengths.sum()  # More than all choices among the tracks together.
    merits = for_any_pair + lengths[:, None] - np.minimum(misfits, 1) / 2
    tracks, movers = linear_sum_assignment(np.where(follows, merits, 0), maximize=True)
    is_pair = follows[tracks, movers]
    first_tracks = tracks[is_pair]

    mover = np.full(len(lengths), -1)
    mover[first_tracks] = movers[is_pair]
    is_second = follows.any(axis=1) & (mover < 0)
    for number in np.flatnonzero(is_second).tolist():
        mover[number] = misfits[number].argmin()
    return mover, is_second


def judge(track: Array, scan: Array, states: Array, truth: Array, platform: Platform, limits: Limits) -> Verdict:
    """Pair tracks with movers.

    `track` (from 0), `scan` and (entries, 4) `states` have one entry for each track and scan. `truth` is
    (scans, movers, 4), and NaN where a mover is absent. `platform` has all scans.
    """
    lengths = np.bincount(track)
    misfits = np.zeros((len(lengths), truth.shape[1]))
    for number in range(len(lengths)):
        entries = np.flatnonzero(track == number)
        truth_by_mover = truth[scan[entries]].swapaxes(0, 1)
        errors_by_mover = _errors(states[entries], truth_by_mover, platform[scan[entries]])
        misfits[number] = _misfits(errors_by_mover, limits)
    mover, is_second = _assigned(misfits, lengths)

    has_mover = mover[track] >= 0
    true_states = truth[scan[has_mover], mover[track[has_mover]]]
    errors = np.full((len(track), 4), np.nan)
    errors[has_mover] = _errors(states[has_mover], true_states, platform[scan[has_mover]])

    distances = np.zeros(len(truth))
    for index, movers in enumerate(truth):
        is_present = np.isfinite(movers[:, 0])
        distances[index] = gospa(states[scan == index, PLACE], movers[is_present, PLACE], limits.place_m)
    return Verdict(mover, is_second, errors, distances)
