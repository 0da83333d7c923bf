"""Climbing to the top of a peak of the matched filter, between the beams of the grid."""

from typing import NamedTuple

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.estimators.structures.base import Probe, Structure
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, power

# Each step of Newton's method takes its derivatives from a stencil of this reach, in cells. The first spans the error
# of the grid, and each later one the error that the step before it leaves.
FROM_THE_GRID = (0.25, 0.12, 0.03)
FROM_NEARBY = (0.12,)
_STENCIL = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1)])
_LONGEST_STEP = 0.3  # In cells. A longer one could leave the main lobe.
_MOST_TWIST = 0.8  # The squared cross term over the product of the curvatures. Near 1 the step would be unbounded.


class Fitted(NamedTuple):
    """Ideal echoes, each fitted to one snapshot x with the weights w of its steering vector y.

    Attributes:
        points: (echoes, 2).
        steering: (p, echoes), y.
        amplitudes: wᴴx / wᴴy.
        statistics: |wᴴx|² / wᴴy, the AMF.
    """

    points: Array
    steering: Array
    amplitudes: Array
    statistics: Array

    @property
    def echoes(self) -> Array:
        """(p, echoes): what each adds to its snapshot."""
        return self.steering * self.amplitudes


def fit_at(probe: Probe, plane: Plane, points: Array) -> Fitted:
    """Fit an echo at each point to the snapshot that the `probe` has for it."""
    spatial, temporal = plane.factors(points)
    outputs, gains = probe(spatial, temporal)
    return Fitted(points, paired(spatial, temporal), outputs / gains, power(outputs) / gains)


def _newton_steps(heights: Array) -> Array:
    """Return the (points, 2) steps to the top of the quadric through (points, stencil) heights, in reaches."""
    centre, up, down, right, left, corner = heights.T
    doppler_slope = (up - down) / 2
    azimuth_slope = (right - left) / 2
    doppler_curvature = np.minimum(up + down - 2 * centre, -1e-9)
    azimuth_curvature = np.minimum(right + left - 2 * centre, -1e-9)
    twist = corner - up - right + centre
    twist = np.where(twist**2 < _MOST_TWIST * doppler_curvature * azimuth_curvature, twist, 0)
    determinant = doppler_curvature * azimuth_curvature - twist**2
    doppler_steps = (twist * azimuth_slope - azimuth_curvature * doppler_slope) / determinant
    azimuth_steps = (twist * doppler_slope - doppler_curvature * azimuth_slope) / determinant
    return np.column_stack([doppler_steps, azimuth_steps])


def climb(
    structure: Structure, plane: Plane, points: Array, X: Array, reaches: tuple[float, ...] = FROM_THE_GRID
) -> Fitted:
    """Fit an echo to each snapshot of X, by Newton's method on the logarithm of the AMF, starting from its point."""
    probe = structure.probe(X)
    for reach in reaches:
        stencils = points[:, None] + _STENCIL * reach * plane.cells
        outputs, gains = probe(*plane.factors(stencils.reshape(-1, 2)))
        heights = np.log(power(outputs) / gains + 1e-300).reshape(len(points), -1)
        steps = np.clip(reach * _newton_steps(heights), -_LONGEST_STEP, _LONGEST_STEP)
        points = plane.folded(points + steps * plane.cells)
    return fit_at(probe, plane, points)
