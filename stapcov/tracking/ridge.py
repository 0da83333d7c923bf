"""Holding the stated platform against the clutter's ridge, whose closing speed is the platform's own toward it."""

from typing import NamedTuple

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array
from stapcov.tracking.measurement import folded

_MOST_SCANS = 12  # So many, spread over the flight, are enough.
# Misfits are RMS distances of the ridge's points from where a platform puts them, in Doppler cells.
_FAR = 4.0  # No point counts as farther than this.
_FITS = 1.2  # Wind, and a ridge of several branches, give a true platform up to about this.
_WORSE = 1.0  # The stated platform is contradicted if its misfit is this much over that of one that fits.
# A narrow beam lights too little of the ridge for that. The other sign then wins by this factor, and this much more.
_SIGN_FACTOR = 3.0
_SIGN_SLACK = 0.1
_TURN_STEP = 0.1  # Degrees.
_FASTEST = 300.0  # The fastest platform that is looked for, in m/s.


class RidgePoints(NamedTuple):
    """The ground's strongest points in each scan. All are (scans, points), or broadcast to that.

    Attributes:
        closing: Folded, in m/s.
        weights: Their powers, and 0 for a point that is not there.
        cell, fold: The resolution of closing speed, and its period.
    """

    ranges: Array
    cosines: Array
    side: Array
    closing: Array
    weights: Array
    cell: Array
    fold: Array

    def misfit(self, closing: Array) -> Array:
        """How far the ridge lies from (..., scans, points) predicted closing speeds. The median scan counts."""
        cells = np.minimum(np.abs(folded(self.closing - closing, self.fold)) / self.cell, _FAR)
        mean_squares = np.vecdot(cells**2, self.weights) / self.weights.sum(axis=-1)
        return np.median(np.sqrt(mean_squares), axis=-1)


class Contradiction(NamedTuple):
    """What would make the platform fit the ridge. `turn` is to be added to the boresight, in degrees."""

    turn: float
    other_sign: bool


def _shown(ridge: RidgePoints) -> Array:
    """A few scans that show a ridge, or none if most do not."""
    scans = np.flatnonzero(ridge.weights.any(axis=1))
    if 2 * len(scans) <= len(ridge.weights):
        return scans[:0]
    return scans[:: 1 + (len(scans) - 1) // _MOST_SCANS]


def shows_motion(ridge: RidgePoints) -> bool:
    """Whether the ridge is that of a radar that moves: a line in cosine and speed, and not the line of speed 0."""
    scans = _shown(ridge)
    if not len(scans):
        return False
    ridge = RidgePoints(*(values[scans] for values in ridge))
    sloping = np.arange(-_FASTEST, _FASTEST + 1, 2.0)[:, None, None] * ridge.cosines
    turns = np.exp(2j * np.pi * (ridge.closing - sloping) / ridge.fold)
    offsets = np.angle(np.sum(ridge.weights * turns, axis=-1, keepdims=True)) * ridge.fold / (2 * np.pi)
    best = ridge.misfit(sloping + offsets).min()
    return bool(best < _FITS and ridge.misfit(np.zeros(1)) > best + _WORSE)


def contradiction(ridge: RidgePoints, platform: Platform) -> Contradiction | None:
    """The least change of boresight and azimuth sign that fits the ridge, if the stated ones do not.

    Where no such change fits either, as under a jammer, the ridge says nothing.
    """
    scans = _shown(ridge)
    if not len(scans):
        return None
    ridge, platform = RidgePoints(*(values[scans] for values in ridge)), platform[scans]
    sines = np.clip((platform.ground_height - platform.position[:, 2:]) / ridge.ranges, -1, 1)
    forward = ridge.side * np.sqrt(np.maximum(1 - ridge.cosines**2 - sines**2, 0))
    turns = np.arange(-180 / _TURN_STEP, 180 / _TURN_STEP) * _TURN_STEP

    # Level vectors are east + i·north, so that a turn clockwise is a product.
    velocity, broadside, along = (
        vectors[:, :1] + 1j * vectors[:, 1:2] for vectors in (platform.velocity, platform.broadside, platform.along)
    )
    turned_velocity = velocity * np.exp(1j * np.radians(turns))[:, None, None]
    climbing = sines * platform.velocity[:, 2:]
    misfits = []
    for sign in (1, -1):
        toward = forward * broadside + sign * ridge.cosines * along
        misfits.append(ridge.misfit((turned_velocity * toward.conj()).real + climbing))
    same_sign, other_sign = misfits
    best, stated, mirrored = np.min(misfits), same_sign[len(turns) // 2], other_sign[len(turns) // 2]
    if stated > _SIGN_FACTOR * mirrored + _SIGN_SLACK:
        return Contradiction(0.0, True)
    if best > _FITS or stated < best + _WORSE:
        return None

    # Folding lets many turns fit. The sign alone is the likeliest slip, and then the least turn.
    if mirrored < best + _WORSE / 2:
        return Contradiction(0.0, True)
    changes_sign = bool(same_sign.min() > best + _WORSE / 2)
    misfit = other_sign if changes_sign else same_sign
    is_dip = (misfit <= np.roll(misfit, 1)) & (misfit <= np.roll(misfit, -1))
    fitting = turns[is_dip & (misfit < misfit.min() + _WORSE / 10)]
    return Contradiction(float(fitting[np.abs(fitting).argmin()]), changes_sign)
