"""Telling ground that recurs from a mover.

A building gives a row in CPI after CPI, and so a fine track. Its range and closing speed are
those of a point that stands still. So are those of a vehicle that drives along the line of sight, but then the point
stands at another azimuth than the array measures. A bright field gives rows from different points, all on the
clutter's ridge, and some of them line up by chance. Both may also lie behind the array, in its backlobe.
"""

from collections.abc import Sequence

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array
from stapcov.tracking.association import FEWEST_ROWS
from stapcov.tracking.measurement import expect, folded
from stapcov.tracking.types import CLOSING, COSINE, PLACE, RANGE, Rows, Scan, Trail
from stapcov.tracking.visibility import beam_gain

_SWAY = 0.1  # In m/s: wind, and a field's own width, move the ground's closing speed by about this much.
_STEPS = 5  # Of Gauss and Newton.
# A point fits if the mean square of its residuals, over their errors, is below this.
_FITS = 2.5
# The adaptive filter pushes ground off its true azimuth, by up to so many cells: in the beam, and in the sidelobes.
_PUSHED_IN_THE_BEAM = 0.15
_PUSHED_OUTSIDE = 0.5
_CLUTTERED_DB = -1.5  # A beam in the clear loses up to this much to the errors of its training alone.
# Deep in the notch the filter also bends the ground's Doppler, so that no point fits, and pushes it farther.
_IN_THE_NOTCH_DB = -9.0
_PUSHED_IN_THE_NOTCH = 0.25
_CRAWL = 2.5  # In m/s. A wide beam has faster vehicles deep in its notch.
_BEYOND_A_FIELD = 25.0  # The rows of a field do not line up well enough for this score.


def _residuals(place: Array, measured: Array, platform: Platform, periods: Array) -> tuple[Array, Array]:
    """The (rows, 3) residuals of a still point, and their (rows, 3, 2) derivatives by its place."""
    states = np.zeros((len(measured), 6))
    states[:, PLACE] = place
    expected = expect(states, platform)
    return folded(measured - expected.values, periods), expected.jacobian[..., PLACE]


def _fitted(start: Array, measured: Array, errors: Array, platform: Platform, periods: Array) -> Array:
    """The (rows, 3) residuals of the still point that fits best, near a `start`."""
    place = start
    for _ in range(_STEPS):
        residuals, derivatives = _residuals(place, measured, platform, periods)
        weighted = (derivatives / errors[..., None]).reshape(-1, 2)
        place = place + np.linalg.lstsq(weighted, (residuals / errors).ravel())[0]
    return _residuals(place, measured, platform, periods)[0]


class _Comparison:
    """One trail, held against the ground. A `side` is 1 in front of the array, and -1 behind it."""

    def __init__(self, trail: Trail, rows: Rows, scans: Sequence[Scan]) -> None:
        own_scans = [scans[index] for index in trail.scans]
        self._rows, self._middle = rows, len(rows) // 2
        self.front = float(rows.side[self._middle])
        self._platform = Platform.stacked([scan.platform for scan in own_scans])
        self._measured = np.column_stack([rows.measured[:, :CLOSING], trail.closing])
        self._folds = np.array([scan.coverage.periods[CLOSING] for scan in own_scans])
        middle_scan = own_scans[self._middle]
        self._cell, self._lobe = middle_scan.coverage.cells[COSINE], middle_scan.coverage.periods[COSINE]

        gain = beam_gain(middle_scan, rows.measured[self._middle, COSINE])
        pushed = self._cell * (_PUSHED_OUTSIDE + gain * (_PUSHED_IN_THE_BEAM - _PUSHED_OUTSIDE))
        self._cosine_reach = pushed + 2 * np.linalg.norm(rows.errors[:, COSINE]) / len(rows)
        self._speed = np.linalg.norm(self._platform.velocity[self._middle])

    def fits_a_point(self, side: float, lobes: Sequence[int]) -> bool:
        """Whether one point that stands still explains the ranges, the closing speeds and the azimuths.

        The point may stand in any of these grating `lobes`, where the array measures the same cosine. 0 is its own.
        """
        rows, measured, middle = self._rows, self._measured[self._middle], self._platform[self._middle]
        # Azimuth must not decide where the point stands: all rows together get an error of one cell.
        cosine_errors = np.full(len(rows), self._cell * np.sqrt(len(rows)))
        errors = np.column_stack([rows.errors[:, RANGE], cosine_errors, np.hypot(rows.errors[:, CLOSING], _SWAY)])

        cosines = np.unique(measured[COSINE] + self._lobe * np.array(lobes))
        starts = middle.place_at(np.full(len(cosines), measured[RANGE]), cosines, side)
        slack = 3 * (self._speed * max(self._cosine_reach, self._cell / 2) + errors[self._middle, CLOSING])
        for start in starts[np.abs(middle.ground_closing(starts) - measured[CLOSING]) < slack]:
            residuals = _fitted(start, self._measured, errors, self._platform, np.array([0, self._lobe, 0]))
            misfits = np.mean((residuals / errors)[:, [RANGE, CLOSING]] ** 2, axis=0)
            if misfits.max() < _FITS and abs(residuals[:, COSINE].mean()) < self._cosine_reach:
                return True
        return False

    def _from_the_ridge(self, side: float) -> Array:
        """Each row's closing speed, less that of the ground at its azimuth."""
        places = self._platform.place_at(self._measured[:, RANGE], self._measured[:, COSINE], side)
        return self._measured[:, CLOSING] - self._platform.ground_closing(places)

    def hardly_moves(self) -> bool:
        """Whether most rows have no more speed over the ground than the notch gives the ground itself."""
        reach = max(self._cosine_reach, _PUSHED_IN_THE_NOTCH * self._cell)
        return bool(np.median(np.abs(self._from_the_ridge(self.front))) < min(self._speed * reach + _SWAY, _CRAWL))

    def keeps_to_the_ridge(self, side: float) -> bool:
        """Whether most rows have the closing speed of the ground at their own azimuth."""
        apart = self._from_the_ridge(side)
        if side == self.front:  # That ridge is strong enough to line rows up at any fold.
            apart = folded(apart, self._folds)
        return bool(np.median(np.abs(apart)) < self._speed * self._cosine_reach + _SWAY)


def without_ends_in_the_notch(trail: Trail, rows: Rows) -> Trail:
    """A trail that is mostly in the clear, less its first and last rows deep in the notch. `rows` are its own.

    Such a row is as likely a building's, and at an end there is no further row to tell.
    """
    clear = np.flatnonzero(rows.loss_db > _IN_THE_NOTCH_DB)
    if 2 * len(clear) <= len(rows) or len(clear) < FEWEST_ROWS:
        return trail
    kept = slice(clear[0], clear[-1] + 1)
    return Trail(trail.scans[kept], trail.rows[kept], trail.closing[kept], trail.score)


def is_ground(trail: Trail, rows: Rows, scans: Sequence[Scan]) -> bool:
    """Whether ground explains a trail. `rows` are the trail's own."""
    comparison = _Comparison(trail, rows, scans)
    front = comparison.front
    if comparison.fits_a_point(front, [0]):
        return True
    # Only where the filter has had clutter to cancel could a grating lobe, the backlobe or a field give rows.
    if rows.loss_db.mean() > _CLUTTERED_DB:
        return False
    if rows.loss_db.mean() < _IN_THE_NOTCH_DB and comparison.hardly_moves():
        return True
    if comparison.fits_a_point(front, [-1, 1]) or comparison.fits_a_point(-front, [-1, 0, 1]):
        return True
    return trail.score < _BEYOND_A_FIELD and any(map(comparison.keeps_to_the_ridge, (front, -front)))
