"""From a state on the ground to range, direction cosine and closing speed, and back."""

from typing import NamedTuple

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array
from stapcov.tracking.kalman import Gaussian, applied, sandwiched
from stapcov.tracking.types import CLOSING, COSINE, PLACE, RANGE, VELOCITY, Coverage, Rows

# A peak's error in cells, times the root of its SNR. The Cramér-Rao bound in white noise is 0.39.
_PEAK_ERROR = 0.5
# What is left at any SNR, in cells: from channel errors, the navigation and the vehicle's own size.
_LEAST_ERRORS = np.array([0.05, 0.01, 0.03])
# The errors in cosine and closing speed grow as the clutter's loss to this power.
_LOSS_EXPONENT = 0.25


class Expected(NamedTuple):
    """What the radar would measure of states: (..., 3) values, and their (..., 3, 6) derivatives."""

    values: Array
    jacobian: Array


def standard_errors(coverage: Coverage, snr_db: Array, loss_db: Array) -> Array:
    """(rows, 3): the errors of detections, whose range is that of a whole bin."""
    in_cells = np.outer(_PEAK_ERROR * 10 ** (-snr_db / 20), np.ones(3))
    in_cells[:, COSINE:] *= 10 ** (-_LOSS_EXPONENT * np.minimum(loss_db, 0) / 10)[:, None]
    errors = np.hypot(in_cells, _LEAST_ERRORS) * coverage.cells
    errors[:, RANGE] = np.hypot(errors[:, RANGE], coverage.bin_size / np.sqrt(12))
    return errors


def folded(differences: Array, periods: Array | float) -> Array:
    """The differences, less the nearest multiple of their period. A period of 0 leaves them as they are."""
    return differences - periods * np.rint(differences / np.where(periods, periods, np.inf))


def expect(states: Array, platform: Platform) -> Expected:
    """Measure (..., 6) states without error. The closing speed is not folded."""
    ranges, toward = platform.sight(states[..., PLACE])
    level = toward[..., :2]
    cosines = np.vecdot(toward, platform.along)
    relative = platform.velocity[..., :2] - states[..., VELOCITY]
    closing = np.vecdot(level, relative) + toward[..., 2] * platform.velocity[..., 2]

    jacobian = np.zeros((*states.shape[:-1], 3, 6))
    jacobian[..., RANGE, PLACE] = level
    jacobian[..., COSINE, PLACE] = (platform.along[..., :2] - cosines[..., None] * level) / ranges[..., None]
    jacobian[..., CLOSING, PLACE] = (relative - closing[..., None] * level) / ranges[..., None]
    jacobian[..., CLOSING, VELOCITY] = -level
    return Expected(np.stack([ranges, cosines, closing], axis=-1), jacobian)


def radial_speed(states: Array, platform: Platform) -> Array:
    """The part of each state's own velocity that lies toward the radar, in m/s."""
    return -np.vecdot(platform.sight(states[..., PLACE])[1][..., :2], states[..., VELOCITY])


def curvature_variances(covariances: Array, expected: Expected) -> Array:
    """(..., 3): what the Jacobian leaves out, as variances to add to the measurement's.

    A place that is uncertain across the beam lies on an arc of range, and turns the line of sight along which the
    velocity is measured. These are the terms of the second-order filter.
    """
    level, ranges = expected.jacobian[..., RANGE, PLACE], expected.values[..., RANGE]
    across = level[..., ::-1] * [-1, 1]
    place, both, velocity = (
        np.vecdot(across, applied(covariances[..., first, second], across))
        for first, second in ((PLACE, PLACE), (PLACE, VELOCITY), (VELOCITY, VELOCITY))
    )
    variances = np.zeros(expected.values.shape)
    variances[..., RANGE] = place**2 / (2 * ranges**2)
    variances[..., CLOSING] = (place * velocity + both**2) / ranges**2
    return variances


def first_states(rows: Rows, closing: Array, platform: Platform, sideways_speed: float) -> Gaussian:
    """The states that single detections give, at these unfolded closing speeds. Their acceleration is 0.

    `sideways_speed` is the RMS of the velocity across the line of sight, which one detection does not measure.
    """
    means = np.zeros((len(rows), 6))
    means[:, PLACE] = platform.place_at(rows.measured[:, RANGE], rows.measured[:, COSINE], rows.side)
    still = expect(means, platform)
    level = still.jacobian[:, RANGE, PLACE]
    flatness = np.linalg.norm(level, axis=-1, keepdims=True)
    means[:, VELOCITY] = (still.values[:, CLOSING] - closing)[:, None] * level / flatness**2

    # The three measurements and the sideways speed fix place and velocity, and their errors map back linearly.
    jacobian = np.zeros((len(rows), 4, 4))
    jacobian[:, :3] = expect(means, platform).jacobian[:, :, :4]
    jacobian[:, 3, VELOCITY] = level[:, ::-1] * [-1, 1] / flatness
    errors = np.column_stack([rows.errors, np.full(len(rows), sideways_speed)])
    covariances = np.zeros((len(rows), 6, 6))
    covariances[:, :4, :4] = sandwiched(np.linalg.inv(jacobian), diagonal(errors**2))
    return Gaussian(means, covariances)


def diagonal(variances: Array) -> Array:
    """(..., m, m) covariances of independent errors."""
    return variances[..., None] * np.eye(variances.shape[-1])
