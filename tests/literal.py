"""Algorithm 1 of Jain et al. as printed, with all of its weight and dual matrices."""

import numpy as np
from scipy.optimize import brentq


def algorithm_1(S, mu, lag=None):
    """S − μ Σ W∘A after one pass. `lag` groups the entries, by default into subdiagonals."""
    lag = np.abs(np.subtract.outer(range(len(S)), range(len(S)))) if lag is None else lag
    groups = lag.max()
    m = groups + 1 - lag
    W = [np.where(m <= ell, np.sqrt(np.sum(m == ell)) / np.maximum(ell - m + 1, 1), 0) for ell in range(1, groups + 1)]
    A = [np.zeros_like(S) for _ in W]
    for index, weights in enumerate(W):
        R = S - mu * sum(w * a for w, a in zip(W, A, strict=True))
        inside = weights > 0
        w, r = weights[inside], R[inside]

        def h(nu, w=w, r=r):
            return np.sum(w**2 / (w**2 + nu) ** 2 * np.abs(r) ** 2) - mu**2

        nu = brentq(h, 0, np.linalg.norm(w * r) / mu, xtol=1e-300, rtol=1e-15) if h(0) > 0 else 0
        A[index][inside] = w / (mu * (w**2 + nu)) * r
    return S - mu * sum(w * a for w, a in zip(W, A, strict=True))
