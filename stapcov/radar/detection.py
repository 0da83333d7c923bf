"""Detection statistics, their thresholds, and the probability of detection."""

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import blas
from scipy.optimize import brentq
from scipy.special import chndtr

from stapcov.errors import StapcovError
from stapcov.linalg import Array, adjoint, cholesky, power


def statistics(covariance: Array, steering: Array, snapshots: Array, kind: str) -> Array:
    """(snapshots, beams): the adaptive matched filter |yᴴΣ̂⁻¹x|² / yᴴΣ̂⁻¹y, or for ``ace`` that over xᴴΣ̂⁻¹x."""
    root = cholesky(covariance)
    if root is None:
        raise StapcovError("the estimate is not positive definite, so it cannot detect. Use repair=clip.")
    beams, whitened = (blas.ztrsm(1, root, vectors, lower=True) for vectors in (steering, snapshots))
    matched = power(adjoint(whitened) @ beams) / power(beams).sum(axis=0)
    if kind == "amf":
        return matched
    energies = power(whitened).sum(axis=0)
    return np.minimum(1, matched / np.where(energies > 0, energies, 1)[:, None])


@lru_cache(maxsize=256)
def _order_and_factor(cells: int, pfa: float) -> tuple[int, float]:
    """Rohling's ordered statistic: an exponential variable exceeds T times the k-th smallest of N like it
    with probability Π (N − i) / (N − i + T), over i < k.
    """
    order = math.ceil(0.75 * cells)
    logs = np.log(np.arange(cells, cells - order, -1))
    log_factor = brentq(lambda value: np.logaddexp(0, value - logs).sum() + math.log(pfa), -60, 800, xtol=1e-14)
    return order, math.exp(min(log_factor, 700))


def thresholds(reference: Array, pfa: float, kind: str) -> Array:
    """(beams,), from the statistics (cells, beams) of bins that the estimate was not trained on.

    For given weights, the matched filter's output in Gaussian clutter is exponential, with a mean that
    those bins share with the bin under test. So the false-alarm rate is `pfa` for any estimator and any K.
    −ln(1 − ACE) is exponential where Σ̂ is right, and nearly so otherwise.
    """
    if not len(reference):
        return np.full(reference.shape[1], np.inf)
    order, factor = _order_and_factor(len(reference), pfa)
    level = np.partition(reference, order - 1, axis=0)[order - 1]
    return factor * level if kind == "amf" else 1 - (1 - level) ** factor


def detection_probability(scnr: Array, pfa: float) -> Array:
    """For a steady target of that output SCNR, with the threshold that gives exactly `pfa` (Marcum's Q)."""
    return 1 - chndtr(-2 * math.log(pfa), 2, 2 * np.minimum(scnr, 1e6))
