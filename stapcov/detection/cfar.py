"""Thresholds of a constant false-alarm rate (CFAR), from reference cells; and the probability of detection.

"OS" is the ordered-statistic CFAR of Rohling (IEEE Trans. AES 19, 1983). It takes its level from one order among the
reference cells, so that a few targets among them do not move it.
"""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import chndtr

from stapcov.support.linalg import Array, adjoint, power

ROHLING_QUANTILE = 0.75  # The order that he recommends.
_LARGEST_LOG = 700  # The exponential of more would overflow.
_BISECTIONS = 28  # They find ln s, within ±20, to 1e-7.
_SURE_SCNR = 1e6  # Detection is certain by then, and SciPy's series grows slow.


def _order(cells: int, quantile: float) -> int:
    return math.ceil(quantile * cells)


def _mean_of_order(cells: int, order: int) -> float:
    """Return the mean of the k-th smallest of N exponential variables of mean 1: the sum of 1/(N − i) over i < k."""
    return float(np.sum(1 / np.arange(cells, cells - order, -1)))


@lru_cache(maxsize=256)
def _rohling_factor(cells: int, order: int, pfa: float) -> float:
    """Return the T for which an exponential variable exceeds T times the k-th smallest of N like it, with chance `pfa`.

    That chance is the product of (N − i) / (N − i + T) over i < k. It is solved in logarithms, since T may be huge.
    """
    log_counts = np.log(np.arange(cells, cells - order, -1))

    def log_pfa_over_chance(log_factor: float) -> float:
        return math.log(pfa) + np.logaddexp(0, log_factor - log_counts).sum()

    log_factor = brentq(log_pfa_over_chance, -60, 800, xtol=1e-14)
    return math.exp(min(log_factor, _LARGEST_LOG))


def os_level(powers: Array, quantile: float) -> Array:
    """Estimate the mean of exponential `powers` along the last axis, from one `quantile`. It reorders them."""
    cells = powers.shape[-1]
    order = _order(cells, quantile)
    powers.partition(order - 1)
    return powers[..., order - 1] / _mean_of_order(cells, order) + 1e-30


def os_factor(cells: int, quantile: float, pfa: float) -> float:
    """Return the threshold over an `os_level`, for a bin that is itself one of the `cells` that gave the level.

    A bin that crosses lies above the order, so the other cells alone set its threshold.
    """
    order = _order(cells, quantile)
    if order >= cells:
        return math.inf
    return _rohling_factor(cells - 1, order, pfa) * _mean_of_order(cells, order)


def os_threshold(reference: Array, pfa: float) -> Array:
    """Return the threshold that the `reference` powers along the last axis set for a further cell.

    For given weights the matched filter's output in Gaussian clutter is exponential, so the threshold is exact.
    """
    cells = reference.shape[-1]
    if not cells:
        return np.full(reference.shape[:-1], np.inf)
    order = _order(cells, ROHLING_QUANTILE)
    ordered_statistic = np.partition(reference, order - 1)[..., order - 1]
    return _rohling_factor(cells, order, pfa) * ordered_statistic


def ace_threshold(outputs: Array, gram: Array, pfa: float) -> Array:
    """Return, for each beam, the ACE that a random mixture of some snapshots exceeds with probability `pfa`.

    `gram` is ZᴴZ for the whitened snapshots Z, and `outputs` (snapshots, beams) are theirs in the whitened beams.

    Gaussian snapshots of one covariance are as likely as any rotation of them, so the one under test is
    as likely as a mixture Zu with u uniform on the sphere. With g the eigenvalues of ZᴴZ, and c a beam's
    squared outputs along its eigenvectors, that mixture's ACE exceeds t = s·Σ c/(1 + sg) with probability
    Σ c/(1 + sg) / (Σ c/(1 + sg)² · Π (1 + sg)). This falls as s rises, and bisection finds s.
    Snapshots scaled to unit length make it approximate, but blind to their power, as ACE itself is.
    """
    beams = outputs.shape[1]
    if len(gram) < 2:
        return np.ones(beams)
    eigenvalues, eigenvectors = np.linalg.eigh(gram)
    g = np.maximum(eigenvalues, 0)[:, None]
    c = power(adjoint(eigenvectors) @ outputs) + 1e-300
    log_s = np.zeros(beams)
    is_reached = np.zeros(beams, bool)
    for step in 10 * 0.5 ** np.arange(_BISECTIONS):
        s = np.exp(log_s)
        shrink = 1 / (1 + s * g)
        terms = c * shrink
        threshold = s * terms.sum(axis=0)
        numerator = terms.sum(axis=0) * shrink.prod(axis=0)
        denominator = (terms * shrink).sum(axis=0)
        is_too_rare = numerator < pfa * denominator
        is_reached |= is_too_rare
        log_s += np.where(is_too_rare, -step, step)
    return np.where(is_reached, threshold, 1)


def detection_probability(scnr: Array, pfa: float) -> Array:
    """Return the Pd of a steady target of that output SCNR, at the threshold that gives exactly `pfa` (Marcum's Q)."""
    threshold = -math.log(pfa)
    return 1 - chndtr(2 * threshold, 2, 2 * np.minimum(scnr, _SURE_SCNR))
