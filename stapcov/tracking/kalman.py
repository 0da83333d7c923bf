"""The Kalman filter and the Rauch-Tung-Striebel smoother, for many states at once.

States are (..., n) and their covariances (..., n, n). See Särkkä, Bayesian Filtering and Smoothing, chapters 4 and 8.
"""

from typing import NamedTuple

import numpy as np

from stapcov.support.linalg import Array


class Gaussian(NamedTuple):
    mean: Array
    covariance: Array

    def pick(self, which: Array | slice) -> "Gaussian":
        return Gaussian(self.mean[which], self.covariance[which])


def applied(matrices: Array, vectors: Array) -> Array:
    """Each of the (..., m, n) matrices times its (..., n) vector."""
    return np.einsum("...ij,...j->...i", matrices, vectors)


def sandwiched(outer: Array, inner: Array) -> Array:
    """outer · inner · outerᵀ."""
    return outer @ inner @ np.ascontiguousarray(outer.mT)


def predict(state: Gaussian, transition: Array, process_noise: Array) -> Gaussian:
    """Carry states forward by their transition matrices, or by one (n, n) for all, and add their process noise."""
    if transition.ndim > 2:
        return Gaussian(applied(transition, state.mean), sandwiched(transition, state.covariance) + process_noise)
    # On flattened covariances one transition is one product of large matrices, which is far quicker than many small.
    flat = state.covariance.reshape(-1, transition.size) @ np.kron(transition, transition).T
    return Gaussian(state.mean @ transition.T, flat.reshape(state.covariance.shape) + process_noise)


def log_density(innovation: Array, covariance: Array) -> Array:
    """The logarithm of the Gaussian density of (..., m) innovations."""
    weighted = np.linalg.solve(covariance, innovation[..., None])[..., 0]
    log_determinant = np.linalg.slogdet(2 * np.pi * covariance).logabsdet
    return -(np.vecdot(innovation, weighted) + log_determinant) / 2


def update(state: Gaussian, innovation: Array, jacobian: Array, noise: Array) -> Gaussian:
    """Correct states by their innovations. `jacobian` is (..., m, n), and `noise` the measurements' covariance."""
    innovation_covariance = sandwiched(jacobian, state.covariance) + noise
    gain = np.linalg.solve(innovation_covariance, jacobian @ state.covariance).mT
    # Joseph's form keeps the covariance positive where range and Doppler are far finer than azimuth.
    kept = np.eye(state.mean.shape[-1]) - gain @ jacobian
    covariance = sandwiched(kept, state.covariance) + sandwiched(gain, noise)
    return Gaussian(state.mean + applied(gain, innovation), covariance)


def smooth(filtered: Gaussian, transition: Array, predicted: Gaussian, smoothed_next: Gaussian) -> Gaussian:
    """One step back: correct filtered states by what the next scan's smoothed ones add to their prediction."""
    gain = np.linalg.solve(predicted.covariance, transition @ filtered.covariance).mT
    mean = filtered.mean + applied(gain, smoothed_next.mean - predicted.mean)
    return Gaussian(mean, filtered.covariance + sandwiched(gain, smoothed_next.covariance - predicted.covariance))
