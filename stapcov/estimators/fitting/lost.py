"""Dimensions that snapshots have lost, as by a copied channel or by removing the mean over the pulses."""

import numpy as np

from stapcov.support.linalg import Array, complex_normal, outer_sum

# An eigenvalue so far under the largest is rounding: that of single precision lies near 1e-15 of the mean power.
ROUNDING = 1e-12


def axis_covariance(cube: Array, axis: int) -> Array:
    """The covariance over the channels (axis 0) or the pulses (axis 1) of (channels, pulses, bins) samples."""
    wanted = max(16 * cube.shape[axis], 1024) // cube.shape[1 - axis] + 1
    rows = np.moveaxis(cube[..., :: max(1, cube.shape[2] // wanted)], axis, 0).reshape(cube.shape[axis], -1)
    return outer_sum(np.ascontiguousarray(rows), 1 / rows.shape[1])


def refilled(X: Array, channels: int, noise_power: float) -> Array | None:
    """The snapshots with noise in the few dimensions that they have lost, or None if there are none."""
    cube, whole = X.reshape(channels, -1, X.shape[1]), True
    for axis in range(2):
        values, vectors = np.linalg.eigh(axis_covariance(cube, axis))
        lost = vectors[:, values < min(ROUNDING * values[-1], 1e-3 * noise_power)]
        if 0 < 2 * lost.shape[1] <= len(values) and cube.size >= 2 * len(values) ** 2:
            noise = complex_normal(np.random.default_rng(axis), cube.shape[1 - axis], lost.shape[1], X.shape[1])
            cube, whole = cube + (np.sqrt(noise_power) * lost @ noise).swapaxes(0, 1 - axis), False
    return None if whole else cube.reshape(X.shape)
