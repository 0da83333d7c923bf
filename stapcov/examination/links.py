"""Links, the pairs of neighbouring pulses, and how well each follows the clutter's one law.

Clutter is stationary, so each pulse must follow from the one before it as all others do.
"""

import math
from typing import NamedTuple

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, add_to_diagonal, energies, inverse_root, outer_sum, power

_FEWEST_LINKS = 5  # Evenly timed ones. Most must be sound, to show what is usual.
_FEWEST_BINS = 24  # Enough for the median error of a link.
# A part of the sample is enough, and keeps the cost the same for any cube.
_CHANNELS = 8
_BINS = 128
_MODEL_LINKS = 32
_LAG_MODEL_LINKS = 16

_TYLER_ROUNDS = 3  # The first is a plain sample covariance, and the later ones weigh loud bins down.
_RIDGE = 1e-11  # Of the trace. It keeps a covariance of too few dimensions positive definite.
_BROKEN = 1.25  # A broken link's error is at least this many times the usual.
_ERRORS = 8.0  # It also lies this many standard errors over the usual, which chance never gives.
_MEDIAN_ERROR = 1.86  # That of a median of normal variables, times √n, over their median absolute deviation.
_USUAL_LINK = 0.4  # The quantile of the links' errors that counts as usual. Up to half of them may be broken.
_LONGEST_GAP = 4  # In pulse intervals.
_PLAINLY = 0.5  # In nats a bin: the lead that one length of gap must have over any other.


class _Fit(NamedTuple):
    """For each pair: the phasor that best turns its second pulse, its error in each bin, and that phase's variance."""

    phasors: Array
    errors: Array
    variances: Array


class _Cost(NamedTuple):
    """A pair's negative log-likelihood for a bin, and its error over the usual."""

    nats: float
    error: float


class _Model:
    """The covariance of (2, channels, pairs, bins) pairs of pulses, each of which may have a phase of its own."""

    def __init__(self, pairs: Array) -> None:
        _, self._channels, count, bins = pairs.shape
        factors = np.ones((2, 1, count, bins), complex)  # They weigh each bin, and turn each second pulse.
        for _ in range(_TYLER_ROUNDS):  # Tyler's iteration, which spikes hardly move.
            Z = (pairs * factors).reshape(2 * self._channels, -1)
            covariance = outer_sum(Z, 1 / Z.shape[1])
            self._root = inverse_root(add_to_diagonal(covariance, _RIDGE * covariance.trace().real))
            phasors, errors, _ = self.fit(pairs)
            self._usual_error = float(np.median(errors))
            factors[:] = 1 / np.sqrt(np.maximum(errors / self._usual_error, 1))
            factors[1] *= phasors[:, None]

    def fit(self, pairs: Array) -> _Fit:
        """Predict the second pulse of each pair from its first."""
        _, channels, count, bins = pairs.shape
        # The whitened error of that prediction is first + phasor · second.
        first = self._root[channels:, :channels] @ pairs[0].reshape(channels, -1)
        second = self._root[channels:, channels:] @ pairs[1].reshape(channels, -1)
        sizes = (energies(first) + energies(second)).reshape(count, bins) + 1e-300
        products = -(second.conj() * first).sum(axis=0).reshape(count, bins)
        votes = products / np.maximum(sizes, np.median(sizes))  # A loud bin has no more say than a usual one.
        totals = votes.sum(axis=1)
        phasors = np.exp(1j * np.angle(totals))
        turned_back = phasors.conj()[:, None]
        variances = ((votes * turned_back).imag ** 2).sum(axis=1) / (power(totals) + 1e-300)
        errors = (sizes - 2 * (products * turned_back).real) / channels
        return _Fit(phasors, errors, variances)

    def cost(self, pair: Array) -> _Cost:
        """Judge one (2, channels, 1, bins) pair."""
        error = float(np.median(self.fit(pair).errors)) / self._usual_error
        log_determinant = -2 * np.log(self._root.diagonal()[self._channels :].real).sum()
        return _Cost(self._channels * (error + np.log(self._usual_error)) + log_determinant, error)


class Links:
    """The links of a sample. Link n joins the pulses n and n + 1 of those in use.

    Attributes:
        steps: The time that each is said to span.
        regular: Marks those that span the usual time.
        testable: Whether there are enough of those. If not, none is broken, and `fit` is not set.
        broken: Marks the regular links whose second pulse does not follow from the first.
    """

    def __init__(self, sample: Stretch) -> None:
        unit = sample.unit[:_CHANNELS]
        stride = math.ceil(unit.shape[2] / _BINS)
        self._samples = np.ascontiguousarray(unit[..., ::stride])
        self.steps = np.diff(sample.plane.times)
        self.usual_step = np.median(self.steps) if len(self.steps) else 0
        self.regular = np.isclose(self.steps, self.usual_step)
        self.testable = self.regular.sum() >= _FEWEST_LINKS and self._samples.shape[2] >= _FEWEST_BINS
        self.broken = np.zeros(len(self.steps), bool)
        if self.testable:
            self._judge(sample.response.bandwidth)
        if self.broken.any():  # They have spoilt the model, so it is fitted again without them.
            self._judge(sample.response.bandwidth)

    def _pairs(self, starts: Array, lag: int) -> Array:
        return np.stack([self._samples.take(starts, axis=1), self._samples.take(starts + lag, axis=1)])

    def _judge(self, bandwidth: float) -> None:
        """Fit the model to the links that are sound so far, and mark those that it does not fit."""
        sound = np.flatnonzero(self.regular & ~self.broken)
        model = _Model(self._pairs(sound[:_MODEL_LINKS], 1))
        self.fit = model.fit(self._pairs(np.arange(len(self.steps)), 1))
        log_errors = np.log(np.maximum(self.fit.errors, 1e-300))
        log_errors -= np.median(log_errors[self.regular], axis=0)  # Some bins are louder than others.
        by_link = np.median(log_errors, axis=1)
        deviation = np.median(np.abs(log_errors - by_link[:, None]))
        standard_error = _MEDIAN_ERROR * deviation / np.sqrt(log_errors.shape[1] * bandwidth)
        self._limit = max(_BROKEN, np.exp(_ERRORS * standard_error))
        usual = np.quantile(by_link[self.regular], _USUAL_LINK)
        self.broken = self.regular & (by_link - usual > np.log(self._limit))

    def true_step(self, link: int) -> float | None:
        """Return the time that the clutter shows a link to span, or None if no whole number of intervals fits."""
        odd_before = np.r_[0, np.cumsum(self.broken | ~self.regular)]
        pair = self._pairs(np.array([link]), 1)
        costs = {}
        for lag in range(1, _LONGEST_GAP + 1):
            sound_starts = np.flatnonzero(odd_before[lag:] == odd_before[:-lag])[:_LAG_MODEL_LINKS]
            if len(sound_starts) > 1:
                costs[lag] = _Model(self._pairs(sound_starts, lag)).cost(pair)
        if len(costs) < 2:
            return None
        best, second, *_ = sorted(costs, key=costs.__getitem__)
        fits = costs[best].error < self._limit
        leads = costs[best].nats + _PLAINLY < costs[second].nats
        return float(best * self.usual_step) if fits and leads else None
