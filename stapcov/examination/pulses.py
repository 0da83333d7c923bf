"""Pulses that are out of step. Clutter is stationary, so each pulse must follow from the last as all others do."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.dimensions import leaving_out
from stapcov.examination.distortions import Mixing
from stapcov.examination.findings import Finding, listed, named
from stapcov.support.linalg import Array, add_to_diagonal, inverse_root, outer_sum, power

_FEWEST_LINKS, _FEWEST_BINS = 5, 24
_CHANNELS, _BINS = 8, 128  # A part of the sample is enough.
# A link is broken if its error is a quarter over the usual, and also that many standard errors.
_BROKEN, _ERRORS = 1.25, 8.0
_LONGEST_GAP = 4  # In pulse intervals.
_PLAINLY = 0.5  # In nats a bin: the lead that one step must have over another.
_JITTER, _LEAST_JITTER = 12.0, np.radians(0.3)  # Over what chance gives, in variance; and what leaves ghosts of −45 dB.
_VAGUE = np.radians(5)  # With a larger error than this, the clutter is too faint to show a phase.


class _Model:
    """Of pairs (pairs, 2, channels, bins) of pulses, each of which may have a gain of its own."""

    def __init__(self, pairs: Array) -> None:
        self._width, weights, gains = pairs.shape[2], np.ones((len(pairs), 1, pairs.shape[3])), np.ones(len(pairs))
        for _ in range(3):  # Tyler's iteration, which spikes hardly move.
            Z = np.concatenate([pairs[:, 0], pairs[:, 1] * gains[:, None, None]], axis=1) * np.sqrt(weights)
            covariance = outer_sum(np.hstack(list(Z)), 1 / weights.size)
            self._root = inverse_root(add_to_diagonal(covariance, 1e-11 * covariance.trace().real))
            gains, errors, _ = self.fit(pairs)
            weights = 1 / np.maximum(errors / np.median(errors), 1)[:, None]
        self.usual = float(np.median(errors))

    def fit(self, pairs: Array) -> tuple[Array, Array, Array]:
        """The phasor that fits each pair best, its error in each bin, and the variance of that phase."""
        rows = self._root[self._width :]
        before, after = rows[:, : self._width] @ pairs[:, 0], rows[:, self._width :] @ pairs[:, 1]
        sizes = power(before).sum(axis=1) + power(after).sum(axis=1) + 1e-300
        products = -(after.conj() * before).sum(axis=1)
        votes = products / np.maximum(sizes, np.median(sizes))
        gains = np.exp(1j * np.angle(total := votes.sum(axis=1)))
        turned = gains.conj()[:, None]
        variances = ((votes * turned).imag ** 2).sum(axis=1) / (power(total) + 1e-300)
        return gains, (sizes - 2 * (products * turned).real) / self._width, variances

    def cost(self, pair: Array) -> tuple[float, float]:
        """One pair's negative log-likelihood for a bin, and its error over the usual."""
        error = float(np.median(self.fit(pair[None])[1])) / self.usual
        scale = np.log(self._root.diagonal()[self._width :].real).sum()
        return self._width * (error + np.log(self.usual)) - 2 * scale, error


class _Links:
    """The pairs of neighbouring pulses of a sample."""

    def __init__(self, sample: Stretch) -> None:
        self.times, unit = sample.plane.times, sample.unit[:_CHANNELS]
        self.Z = np.ascontiguousarray(unit[..., :: -(-unit.shape[2] // _BINS)].swapaxes(0, 1))
        self.steps = np.diff(self.times)
        self.regular = np.isclose(self.steps, np.median(self.steps) if len(self.steps) else 0)
        self.testable = self.regular.sum() >= _FEWEST_LINKS and self.Z.shape[2] >= _FEWEST_BINS
        self.broken = np.zeros(len(self.steps), bool)
        for _ in range(2 * self.testable):
            self.model = _Model(self.pairs(np.flatnonzero(self.regular & ~self.broken)[:32], 1))
            self.gains, errors, self.variances = self.model.fit(self.pairs(np.arange(len(self.steps)), 1))
            logs = np.log(np.maximum(errors, 1e-300))
            logs -= np.median(logs[self.regular], axis=0)  # Some bins are louder than others.
            usual = np.median(logs, axis=1)
            # That of a median, from the median absolute deviation of normal variables.
            error = 1.86 * np.median(np.abs(logs - usual[:, None])) / np.sqrt(logs.shape[1] * sample.response.bandwidth)
            self.limit = max(_BROKEN, np.exp(_ERRORS * error))
            self.broken = self.regular & (usual - np.quantile(usual[self.regular], 0.4) > np.log(self.limit))
            if not self.broken.any():
                break

    def pairs(self, starts: Array, lag: int) -> Array:
        return np.stack([self.Z[starts], self.Z[starts + lag]], axis=1)

    def step(self, link: int) -> float | None:
        """The time that the clutter shows a link to span, or None if no whole number of intervals fits."""
        odd, costs = np.r_[0, np.cumsum(self.broken | ~self.regular)], {}
        for lag in range(1, _LONGEST_GAP + 1):
            if len(starts := np.flatnonzero(odd[lag:] == odd[:-lag])[:16]) > 1:
                costs[lag * np.median(self.steps)] = _Model(self.pairs(starts, lag)).cost(self.Z[link : link + 2])
        ranked = sorted(costs, key=costs.__getitem__)
        if (
            len(ranked) > 1
            and costs[ranked[0]][1] < self.limit
            and costs[ranked[0]][0] + _PLAINLY < costs[ranked[1]][0]
        ):
            return float(ranked[0])
        return None


def _retimed(times: Array, stretch: Stretch) -> Stretch:
    return replace(stretch, plane=replace(stretch.plane, geometry=replace(stretch.plane.geometry, pulse_times=times)))


def _strays(links: _Links) -> list[int]:
    """The pulses that fit neither neighbour."""
    strays, last = [], len(links.steps)
    for broken, group in groupby(range(last), links.broken.__getitem__):
        run = list(group)
        if broken and len(run) > 1:
            strays += run[1:]
        elif broken and run[0] in (0, last - 1):
            strays.append(0 if run[0] == 0 else last)
    return strays


def _rephased(phasors: Array, stretch: Stretch) -> Stretch:
    return replace(stretch, X=(stretch.cube * phasors[stretch.plane.pulses, None]).reshape(stretch.X.shape))


def _phase_noise(links: _Links, sample: Stretch) -> Iterator[Finding]:
    sound = links.regular & ~links.broken
    turns = np.angle(links.gains * links.gains[sound].sum().conj()) * sound
    chance = links.variances[sound].mean() / sample.response.bandwidth
    if chance < _VAGUE**2 and np.mean(turns[sound] ** 2) > max(_JITTER * chance, _LEAST_JITTER**2):
        phases, phasors = np.r_[0, np.cumsum(turns)], np.ones(len(sample.plane.geometry.pulses), complex)
        phases -= np.polyval(np.polyfit(links.times, phases, 1), links.times)  # A slope would be a Doppler.
        phasors[sample.plane.pulses] = np.exp(1j * phases)
        yield Finding(
            "phase",
            f"The pulses differ in phase, by {np.degrees(phases.std()):.2g} degrees RMS.",
            "The search corrects that, which keeps a strong echo to one row.",
            remedy=partial(_rephased, phasors),
            distortion=Mixing(1, np.diag(phasors.conj())),
        )


def _lost(links: _Links, sample: Stretch) -> tuple[Array, list[int]]:
    """The times of all pulses, as the clutter shows them, and the pulses after which they differ from those given."""
    times, numbers, changed = sample.plane.geometry.times.astype(float), sample.plane.numbers[1], []
    whole = np.isclose(links.steps, 2 * np.median(links.steps))  # Where a copy was left out, none need be lost.
    for link in np.flatnonzero(links.broken | whole)[:8]:
        if (step := links.step(link)) is not None and not np.isclose(step, links.steps[link]):
            times[list(sample.plane.geometry.pulses).index(numbers[link + 1]) :] += step - links.steps[link]
            changed.append(int(numbers[link]))
    return times, changed


def out_of_step(sample: Stretch) -> Iterator[Finding]:
    if not (links := _Links(sample)).testable:
        return
    numbers, spoils = sample.plane.numbers[1], "Estimates that take the pulses for alike lose SCNR by it."
    if 0 < len(strays := numbers[_strays(links)]) <= len(numbers) // 4:
        flag, remedy = f"--pulses {listed(np.setdiff1d(numbers, strays))}", leaving_out(1, strays)
        yield Finding(
            "pulse",
            f"The clutter does not run on through {named('pulse', strays.tolist())}, as when another radar hits.",
            f"The search does without, as {flag} would.",
            f"{spoils} Give {flag}.",
            remedy,
        )
        if not (links := _Links(sample := remedy(sample))).testable:
            return
    times, changed = _lost(links, sample)
    if changed:
        used, remedy = sample.plane.numbers[1], partial(_retimed, times)
        flag = f"--pulses {listed(used)} " * (len(used) < len(times))
        flag += f"--pulse-times {listed(times[sample.plane.pulses])}"
        yield Finding(
            "timing",
            f"The pulses are out of step after {named('pulse', changed)}: one was lost or repeated there.",
            f"The search allows for it, as {flag} would.",
            f"Steering vectors are wrong without {flag}.",
            remedy,
            only_in_beams=True,
        )
        if not (links := _Links(sample := remedy(sample))).testable:
            return
    if links.broken.any():
        yield Finding(
            "timing",
            f"The pulses are out of step after {named('pulse', sample.plane.numbers[1][:-1][links.broken].tolist())}.",
            "The list may lack weak movers, and show strong ones twice. If the pulses are staggered, give "
            "--pulse-times; else keep a run of sound ones with --pulses.",
        )
    yield from _phase_noise(links, sample)
