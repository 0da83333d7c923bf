"""Thresholds of a constant false-alarm rate (CFAR), from reference cells; and the probability of detection."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import chndtr

from stapcov.support.linalg import Array, adjoint, power


def _order(cells: int, quantile: float = 0.75) -> int:
    """Rohling (IEEE Trans. AES 19, 1983) recommends three quarters."""
    return math.ceil(quantile * cells)


def _expected(cells: int, order: int) -> float:
    """The mean of that order among exponential variables of mean 1."""
    return float(np.sum(1 / np.arange(cells, cells - order, -1)))


def os_level(powers: Array, quantile: float) -> Array:
    """Their mean along the last axis, if they are exponential, from one order among them. It reorders them."""
    order = _order(powers.shape[-1], quantile)
    powers.partition(order - 1)
    return powers[..., order - 1] / _expected(powers.shape[-1], order) + 1e-30


def os_factor(cells: int, quantile: float, pfa: float) -> float:
    """The threshold over an `os_level`, for a bin that is itself one of its `cells`.

    If that bin crosses, it is above the order, so the others set its threshold.
    """
    order = _order(cells, quantile)
    return _factor(cells - 1, order, pfa) * _expected(cells, order) if order < cells else math.inf


@lru_cache(maxsize=256)
def _factor(cells: int, order: int, pfa: float) -> float:
    """Rohling's ordered statistic: an exponential variable exceeds T times the k-th smallest of N like it
    with probability Π (N − i) / (N − i + T), over i < k.
    """
    logs = np.log(np.arange(cells, cells - order, -1))
    log_factor = brentq(lambda value: np.logaddexp(0, value - logs).sum() + math.log(pfa), -60, 800, xtol=1e-14)
    return math.exp(min(log_factor, 700))


def os_threshold(reference: Array, pfa: float) -> Array:
    """From the powers along the last axis. For given weights the matched filter's output in Gaussian clutter is
    exponential, so this is exact.
    """
    if not reference.shape[-1]:
        return np.full(reference.shape[:-1], np.inf)
    order = _order(reference.shape[-1])
    return _factor(reference.shape[-1], order, pfa) * np.partition(reference, order - 1)[..., order - 1]


def ace_threshold(outputs: Array, gram: Array, pfa: float) -> Array:
    """The ACE that a random mixture of the snapshots exceeds with probability `pfa`.

    Gaussian snapshots of one covariance are as likely as any rotation of them, so the one under test is
    as likely as a mixture Zu with u uniform on the sphere. With g the eigenvalues of ZᴴZ, and c a beam's
    squared outputs along its eigenvectors, that mixture's ACE exceeds t = s·Σ c/(1 + sg) with probability
    Σ c/(1 + sg) / (Σ c/(1 + sg)² · Π (1 + sg)). This falls as s rises, and bisection finds s.
    Snapshots scaled to unit length make it approximate, but blind to their power, as ACE itself is.
    """
    if len(gram) < 2:
        return np.ones(outputs.shape[1])
    g, vectors = np.linalg.eigh(gram)
    g, c = np.maximum(g, 0)[:, None], power(adjoint(vectors) @ outputs) + 1e-300
    log_s, reached = np.zeros(c.shape[1]), np.zeros(c.shape[1], bool)
    for step in 10 * 0.5 ** np.arange(28):
        shrink = 1 / (1 + np.exp(log_s) * g)
        terms = c * shrink
        rare = terms.sum(axis=0) * shrink.prod(axis=0) < pfa * (terms * shrink).sum(axis=0)
        threshold = np.exp(log_s) * terms.sum(axis=0)
        log_s, reached = log_s + np.where(rare, -step, step), reached | rare
    return np.where(reached, threshold, 1)


def detection_probability(scnr: Array, pfa: float) -> Array:
    """For a steady target of that output SCNR, with the threshold that gives exactly `pfa` (Marcum's Q)."""
    return 1 - chndtr(-2 * math.log(pfa), 2, 2 * np.minimum(scnr, 1e6))
