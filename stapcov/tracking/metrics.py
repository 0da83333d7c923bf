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


def gospa(found: Array, true: Array, cutoff: float) -> float:
    """The GOSPA of two sets of (points, 2) places, with p = 1 and alpha = 2 (Rahmathullah et al., 2017).

    It is the sum of the distances of the best pairs, and half the cutoff for each point that has no partner.
    """
    distances = np.minimum(cdist(found, true), cutoff)
    return float(distances[linear_sum_assignment(distances)].sum() + cutoff / 2 * abs(len(found) - len(true)))


def _errors(states: Array, true_states: Array, platform: Platform) -> Array:
    """(..., 4): the sizes of the errors in slant range, place, radial speed and velocity."""
    in_range = platform.sight(states[..., PLACE])[0] - platform.sight(true_states[..., PLACE])[0]
    radial = radial_speed(states, platform) - radial_speed(true_states, platform)
    place, velocity = (np.linalg.norm((states - true_states)[..., part], axis=-1) for part in (PLACE, VELOCITY))
    return np.stack([np.abs(in_range), place, np.abs(radial), velocity], axis=-1)


def _misfits(errors: Array, limits: Limits) -> Array:
    """For (movers, entries, 4) errors of one track: the largest RMS error of each mover, over its limit.

    It is infinite for a mover whose path is unknown for half of the track or more.
    """
    known = np.isfinite(errors[..., 0])
    mean_squares = np.nansum(errors[..., :3] ** 2, axis=1) / np.maximum(known.sum(axis=1), 1)[:, None]
    worst = (np.sqrt(mean_squares) / np.maximum(limits, 1e-12)).max(axis=1)
    return np.where(known.mean(axis=1) > 0.5, worst, np.inf)


def judge(track: Array, scan: Array, states: Array, truth: Array, platform: Platform, limits: Limits) -> Verdict:
    """Pair tracks with movers.

    `track` (from 0), `scan` and (entries, 4) `states` have one entry for each track and scan. `truth` is
    (scans, movers, 4), and NaN where a mover is absent. `platform` has all scans.
    """
    lengths = np.bincount(track)
    entries = [np.flatnonzero(track == number) for number in range(len(lengths))]
    misfits = np.zeros((len(lengths), truth.shape[1]))
    for number, own in enumerate(entries):
        misfits[number] = _misfits(_errors(states[own], truth[scan[own]].swapaxes(0, 1), platform[scan[own]]), limits)

    # As many movers as can be get a track: the longest that follows them, or of equal ones the nearest.
    follows = misfits <= 1
    merits = np.where(follows, lengths.sum() + lengths[:, None] - np.minimum(misfits, 1) / 2, 0)
    firsts, movers = linear_sum_assignment(merits, maximize=True)
    paired = follows[firsts, movers]
    mover, is_second = np.full(len(lengths), -1), np.asarray(follows.any(axis=1))
    for number in np.flatnonzero(is_second).tolist():
        mover[number] = misfits[number].argmin()
    mover[firsts[paired]], is_second[firsts[paired]] = movers[paired], False

    errors, has_mover = np.full((len(track), 4), np.nan), mover[track] >= 0
    true_states = truth[scan[has_mover], mover[track[has_mover]]]
    errors[has_mover] = _errors(states[has_mover], true_states, platform[scan[has_mover]])
    distances = [
        gospa(states[scan == index, PLACE], present[np.isfinite(present[:, 0]), PLACE], limits.place_m)
        for index, present in enumerate(truth)
    ]
    return Verdict(mover, is_second, errors, np.array(distances))
