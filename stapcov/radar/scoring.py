"""How well the weights Σ̂⁻¹y of an estimate do: against a true covariance, or on held-out snapshots."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas

from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, adjoint, cholesky, inverse, is_hermitian, power
from stapcov.support.machine import blas_threads_for


def unit_gain(filters: Array, steering: Array) -> Array:
    """Scale each column Σ̂⁻¹y so that it passes its steering vector y unchanged."""
    return filters * (1 / np.vecdot(steering.T, filters.T).real)


def covariance_root(covariance: Array, name: str) -> Array:
    """The Cholesky factor of a matrix that must be a covariance. `name` says which, in messages."""
    if covariance.ndim != 2 or len(covariance) != covariance.shape[1] or covariance.size == 0:
        raise StapcovError(f"{name} has shape {covariance.shape}. It must be a square matrix.")
    if not np.isfinite(covariance).all():
        raise StapcovError(f"{name} holds NaN or Inf. Give a finite matrix.")
    if not is_hermitian(covariance):
        raise StapcovError(f"{name} is not Hermitian. Form it with the conjugate transpose, as X*X'/K.")
    root = cholesky((covariance + adjoint(covariance)) / 2)
    if root is None:
        raise StapcovError(f"{name} is not positive definite. It must hold the noise as well as the clutter.")
    return root


def output_power(weights: Array, root: Array) -> Array:
    """wᴴΣw for each column w, where Σ = root · rootᴴ."""
    return power(blas.ztrmm(1, root, weights, lower=True, trans_a=2)).sum(axis=0)


def least_output_power(steering: Array, root: Array) -> Array:
    """1 / (yᴴΣ⁻¹y): what the optimal unit-gain weights leave."""
    return 1 / power(blas.ztrsm(1, root, steering, lower=True)).sum(axis=0)


def residual_power(weights: Array, snapshots: Array) -> Array:
    """The mean of |wᴴx|² over the snapshots, for each column w."""
    return power(adjoint(snapshots) @ weights).mean(axis=0)


def scnr(estimate: ArrayLike, truth: ArrayLike, steering: ArrayLike) -> Array:
    """Normalised SCNR, (yᴴΣ̂⁻¹y)² / (yᴴΣ⁻¹y · yᴴΣ̂⁻¹ΣΣ̂⁻¹y): linear, and at most 1.

    Args:
        estimate: Σ̂, (p, p).
        truth: Σ, (p, p).
        steering: y, (p, ...), for instance from `steering_vectors`.

    Returns:
        One value a steering vector, in the shape of `steering` less its first axis.
    """
    covariance, vectors = np.asarray(estimate, complex), np.asarray(steering, complex)
    root = covariance_root(np.asarray(truth, complex), "the true covariance")
    if covariance.shape != root.shape or vectors.shape[:1] != root.shape[:1]:
        raise StapcovError(
            f"the estimate {covariance.shape}, the truth {root.shape} and the steering vectors "
            f"{vectors.shape} must be (p, p), (p, p) and (p, ...) for one p."
        )
    if not is_hermitian(covariance):
        raise StapcovError("the estimate is not Hermitian, or not finite. Give a covariance matrix.")
    columns = vectors.reshape(len(root), -1)
    with blas_threads_for(len(root)):
        weights = unit_gain(inverse(covariance) @ columns, columns)
        ratio = least_output_power(columns, root) / output_power(weights, root)
    return ratio.reshape(vectors.shape[1:])
