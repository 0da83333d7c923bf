"""How vehicles move: with an acceleration that is random, and lasts for some seconds (Singer, 1970)."""

from functools import lru_cache

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.kalman import Gaussian, predict
from stapcov.tracking.types import ACCELERATION, PLACE, VELOCITY

_LASTS = 12.0  # Seconds: about the time of a bend, or of coming up to speed.
# Beside the lasting acceleration there is a white one, as strong as if the same lasted only this many seconds.
_JOLT = 0.05
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def _one_axis(seconds: Array) -> Array:
    """(..., 3, 3): the transition of place, velocity and acceleration."""
    decayed = -np.expm1(-seconds / _LASTS)
    matrix = np.zeros((*seconds.shape, 3, 3))
    matrix[..., 0, 0] = matrix[..., 1, 1] = 1
    matrix[..., 0, 1] = seconds
    matrix[..., 0, 2] = _LASTS * (seconds - _LASTS * decayed)
    matrix[..., 1, 2] = _LASTS * decayed
    matrix[..., 2, 2] = 1 - decayed
    return matrix


@lru_cache(1024)
def motion_matrices(seconds: float) -> tuple[Array, Array]:
    """The (6, 6) transition over a time, and the process noise for an RMS acceleration of 1 m/s² on each axis."""
    responses = _one_axis((_NODES + 1) * seconds / 2)
    densities = np.diag([0, 2 * _JOLT, 2 / _LASTS])
    noise = np.tensordot(_WEIGHTS * seconds / 2, responses @ densities @ responses.mT, 1)
    return np.kron(_one_axis(np.array(seconds)), np.eye(2)), np.kron(noise, np.eye(2))


def turning_transitions(seconds: float, turn_rates: Array) -> Array:
    """(turn rates, 6, 6): the transitions of vehicles that also turn steadily, anticlockwise in radians a second."""
    turned = turn_rates * seconds
    transitions = np.tile(motion_matrices(seconds)[0], (len(turned), 1, 1))
    transitions[:, VELOCITY, VELOCITY] = _rotations(turned)
    chords = seconds * np.sinc(turned / (2 * np.pi))
    transitions[:, PLACE, VELOCITY] = chords[:, None, None] * _rotations(turned / 2)
    return transitions


def _rotations(angles: Array) -> Array:
    cosines, sines = np.cos(angles), np.sin(angles)
    return np.moveaxis(np.array([[cosines, -sines], [sines, cosines]]), -1, 0)


def advanced(state: Gaussian, seconds: float, agility: Array) -> Gaussian:
    """Predict states. `agility` is the RMS acceleration of each, in m/s²."""
    transition, unit_noise = motion_matrices(seconds)
    return predict(state, transition, agility[:, None, None] ** 2 * unit_noise)


def with_new_acceleration(state: Gaussian, agility: Array) -> Gaussian:
    """The states at the start of a manoeuvre, or at its end: all that is known of the acceleration is its RMS."""
    mean, covariance = state.mean.copy(), state.covariance.copy()
    mean[:, ACCELERATION] = covariance[:, ACCELERATION] = covariance[:, :, ACCELERATION] = 0
    covariance[:, ACCELERATION, ACCELERATION] = agility[:, None, None] ** 2 * np.eye(2)
    return Gaussian(mean, covariance)
