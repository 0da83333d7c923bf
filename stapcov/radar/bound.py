"""Theorem 3 of Jain et al.: how far the convex relaxation can lie from the likelihood's minimiser."""

import numpy as np
from numpy.typing import ArrayLike

from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array


def bound_epsilon(
    p: int, K: int, c: ArrayLike, largest_eigenvalue: ArrayLike, trace: ArrayLike, noise_power: float = 1.0
) -> Array:
    """The theorem's ε, for K ≥ p or K < p as the case may be, with natural logarithms.

    Args:
        c: The ceiling on the eigenvalues of Σ, as a power (not in dB).
        largest_eigenvalue, trace: Those of the sample covariance.
        noise_power: σ², in the same units.
    """
    if not all(np.all(np.greater(value, 0)) for value in (p, K, c, largest_eigenvalue, trace, noise_power)):
        raise UsageError("the bound needs positive p, K, c, largest_eigenvalue, trace and noise_power.")
    ceiling, largest = np.divide(c, noise_power), np.divide(largest_eigenvalue, noise_power)
    rest = p - np.divide(trace, c)
    if p <= K:
        return p * (ceiling + largest) ** 2 + p * np.log(largest) + rest
    return p * (ceiling + largest) + p * np.log(ceiling) + rest


def relative_bound(
    p: int, K: int, c: ArrayLike, largest_eigenvalue: ArrayLike, trace: ArrayLike, noise_power: float = 1.0
) -> Array:
    """(2ε/p)^(1/γ) · σ²/c, with γ = 2 for K ≥ p and 1 below. The arguments are those of `bound_epsilon`.

    As c grows it tends to √2 for K ≥ p and to 2 for K < p.
    """
    epsilon = bound_epsilon(p, K, c, largest_eigenvalue, trace, noise_power)
    return (2 * epsilon / p) ** (0.5 if p <= K else 1) * np.divide(noise_power, c)
