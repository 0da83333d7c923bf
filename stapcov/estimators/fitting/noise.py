"""Noise power and clutter rank from sample eigenvalues, by the Marchenko-Pastur law.

Every function takes the min(p, K) eigenvalues of S that can be nonzero, largest first.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from stapcov.support.linalg import Array

# Eigenvalues this far below the largest cannot be told from rounding error.
DYNAMIC_RANGE = 1e-13


@lru_cache(maxsize=4096)
def marchenko_pastur_median(gamma: float) -> float:
    """The median of the law for 0 < gamma ≤ 1."""
    root = math.sqrt(gamma)

    def above_half(angle: float) -> float:
        # The distribution function at 1 + γ − 2√γ·cos(angle), in closed form.
        sine = root * math.sin(angle)
        correction = (sine - (1 - gamma) * math.atan2(sine, 1 - root * math.cos(angle))) / gamma
        return (angle + correction) / math.pi - 0.5

    return 1 + gamma - 2 * root * math.cos(brentq(above_half, 0, math.pi, xtol=1e-15))


def _median_rule(eigenvalues: Array, p: int, K: int) -> float:
    expected = marchenko_pastur_median(min(p, K) / max(p, K)) * max(1, p / K)
    count = len(eigenvalues)
    return float(eigenvalues[count // 2] + eigenvalues[(count - 1) // 2]) / 2 / expected


def median_noise(eigenvalues: Array, p: int, K: int) -> float:
    """The median eigenvalue over the median that pure noise of unit power would give."""
    return max(_median_rule(eigenvalues, p, K), DYNAMIC_RANGE * float(eigenvalues[0]))


def refined_noise(eigenvalues: Array, p: int, K: int) -> float:
    """The median rule on what the r spikes leave, a (p − r) × (K − r) problem, until r settles."""
    noise, seen = median_noise(eigenvalues, p, K), {0}
    while (r := min(count_spikes(eigenvalues, p, K, noise), len(eigenvalues) - 1)) not in seen:
        seen.add(r)
        noise = _median_rule(eigenvalues[r:], p - r, K - r) * (K / (K - r))
        noise = max(noise, DYNAMIC_RANGE * float(eigenvalues[0]))
    return noise


def count_spikes(eigenvalues: Array, p: int, K: int, noise: float) -> int:
    """The number of eigenvalues above the bulk edge σ²(1 + √γ)²."""
    return int(np.count_nonzero(eigenvalues > noise * (1 + math.sqrt(p / K)) ** 2))


def lacks_noise_floor(eigenvalues: Array) -> bool:
    """Whether the smallest twentieth of the eigenvalues is mere rounding error."""
    return bool(eigenvalues[-1 - len(eigenvalues) // 20] < DYNAMIC_RANGE * eigenvalues[0])
