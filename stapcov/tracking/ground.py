"""Telling ground that recurs from a mover.

A building, or a bright field, gives a row in CPI after CPI, and so a fine track. Its range and closing speed are
those of a point that stands still. So are those of a vehicle that drives along the line of sight, but then the point
stands at another azimuth than the array measures.
"""

from collections.abc import Sequence

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array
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


def stands_still(trail: Trail, rows: Rows, scans: Sequence[Scan]) -> bool:
    """Whether a point that stands still explains a trail. `rows` are the trail's own."""
    own_scans = [scans[index] for index in trail.scans]
    platform = Platform.stacked([scan.platform for scan in own_scans])
    middle = len(rows) // 2
    coverage = own_scans[middle].coverage
    cell, lobe = coverage.cells[COSINE], coverage.periods[COSINE]
    measured = np.column_stack([rows.measured[:, :CLOSING], trail.closing])
    # Azimuth must not decide where the point stands: all rows together get an error of one cell.
    cosine_errors = np.full(len(rows), cell * np.sqrt(len(rows)))
    errors = np.column_stack([rows.errors[:, RANGE], cosine_errors, np.hypot(rows.errors[:, CLOSING], _SWAY)])

    gain = beam_gain(own_scans[middle], rows.measured[middle, COSINE])
    pushed = cell * (_PUSHED_OUTSIDE + gain * (_PUSHED_IN_THE_BEAM - _PUSHED_OUTSIDE))
    reach = pushed + 2 * np.linalg.norm(rows.errors[:, COSINE]) / len(rows)
    # The point may stand in a grating lobe, where the array measures the same cosine.
    cosines = np.unique(measured[middle, COSINE] + lobe * np.array([-1, 0, 1]))
    starts = platform[middle].place_at(np.full(len(cosines), measured[middle, RANGE]), cosines, rows.side[middle])
    # No point near a start can fit if its closing speed is farther off than the platform's speed over that reach.
    slack = 3 * (np.linalg.norm(platform.velocity[middle]) * max(reach, cell / 2) + errors[middle, CLOSING])
    for start in starts[np.abs(platform[middle].ground_closing(starts) - trail.closing[middle]) < slack]:
        residuals = _fitted(start, measured, errors, platform, np.array([0, lobe, 0]))
        misfits = np.mean((residuals / errors)[:, [RANGE, CLOSING]] ** 2, axis=0)
        if misfits.max() < _FITS and abs(residuals[:, COSINE].mean()) < reach:
            return True
    return False
