"""From the detections of each track to its best path: filtered forward, smoothed back, and averaged over motions.

Azimuth hardly measures the speed across the beam. The slow change of the Doppler does, but only as far as the
vehicle's own acceleration is known. So each track is smoothed under several motions, and each motion counts by how
well it explains the track's detections.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from stapcov.support.linalg import Array
from stapcov.tracking import kalman
from stapcov.tracking.kalman import Gaussian, applied, sandwiched
from stapcov.tracking.measurement import curvature_variances, diagonal, expect, first_states, folded
from stapcov.tracking.motion import motion_matrices, turning_transitions, with_new_acceleration
from stapcov.tracking.types import CLOSING, Rows, Scan, Tracks, Trail


class Motions(NamedTuple):
    """Ways to drive, one entry each.

    Attributes:
        agility: The RMS of the random acceleration, in m/s².
        turn_rate: The steady turn, in radians a second.
        kind: Motions of one kind are equally likely. How likely each kind is, is learnt from the flight's tracks.
    """

    agility: Array
    turn_rate: Array
    kind: Array


_AGILITIES = np.array([0.003, 0.02, 0.1, 0.5, 2.0])  # From a ruler-straight road to hard cornering.
_TURN_RATES = np.radians(np.arange(-4.75, 5, 0.5))
_ARC_AGILITY = 0.04  # It covers the step between two turn rates, at 20 m/s.


def _usual_motions() -> Motions:
    """Each agility on a straight course is a kind of its own, and all arcs together are one more."""
    straights, arcs = len(_AGILITIES), len(_TURN_RATES)
    agility = np.r_[_AGILITIES, np.full(arcs, _ARC_AGILITY)]
    turn_rate = np.r_[np.zeros(straights), _TURN_RATES]
    kind = np.r_[np.arange(straights), np.full(arcs, straights)]
    return Motions(agility, turn_rate, kind)


MOTIONS = _usual_motions()
_LONGEST_ARC = 40  # In scans. A longer track is not tried as one arc: its azimuths then give the speed across the beam.
_PRIOR_TRACKS = 0.5  # Each kind of motion starts as if so many tracks had shown it.
_ROUNDS = 10  # Of expectation and maximisation, for the shares of the kinds.
_VAGUE = 30.0  # The state before a track's first detection has that detection's errors, times this.
_ENTRIES_AT_ONCE = 50_000  # Of all tracks under all motions. Each takes about 2 kB.


def _put(states: Gaussian, entries: Array, values: Gaussian) -> None:
    states.mean[entries], states.covariance[entries] = values


class _Smoother:
    """Smooths many runs at once. A run is one trail under one motion, and has an entry for each scan of its span."""

    def __init__(self, scans: Sequence[Scan], rows: Rows, trails: Sequence[Trail], motions: Motions) -> None:
        """`trails` and `motions` have one entry a run."""
        self._scans, self._rows = scans, rows
        firsts = np.array([trail.scans[0] for trail in trails])
        lengths = np.array([trail.scans[-1] for trail in trails]) + 1 - firsts
        self.starts = np.cumsum(lengths) - lengths
        run = np.repeat(np.arange(len(trails)), lengths)
        scan = np.arange(len(run)) - self.starts[run] + firsts[run]
        self._is_first = np.diff(run, prepend=-1) > 0
        self._agility = motions.agility[run]
        self._turn_rates, turn = np.unique(motions.turn_rate, return_inverse=True)
        self._turn = turn[run]

        detected = np.concatenate(
            [start + trail.scans - trail.scans[0] for start, trail in zip(self.starts, trails, strict=True)]
        )
        self._row = np.full(len(run), -1)
        self._closing = np.zeros(len(run))
        self._row[detected] = np.concatenate([trail.rows for trail in trails])
        self._closing[detected] = np.concatenate([trail.closing for trail in trails])
        ends = np.cumsum(np.bincount(scan, minlength=len(scans)))
        self._entries = np.split(np.argsort(scan, kind="stable"), ends[:-1])

    def run(self, sideways_speed: float, about: Gaussian | None) -> tuple[Gaussian, Array]:
        """The smoothed states of all entries, and the log-density of each entry's detection.

        The measurements are linearised `about` the states of an earlier pass, or else about the predictions.
        """
        count = len(self._row)
        predicted = Gaussian(np.zeros((count, 6)), np.zeros((count, 6, 6)))
        states = Gaussian(np.zeros((count, 6)), np.zeros((count, 6, 6)))
        log_densities = np.zeros(count)
        steps = []
        for index, entries in enumerate(self._entries):
            if not len(entries):
                continue
            scan = self._scans[index]
            is_first = self._is_first[entries]
            starting, going_on = entries[is_first], entries[~is_first]
            if len(going_on):
                seconds = scan.time - self._scans[index - 1].time
                transitions = turning_transitions(seconds, self._turn_rates)[self._turn[going_on]]
                _, unit_noise = motion_matrices(seconds)
                noise = self._agility[going_on, None, None] ** 2 * unit_noise
                _put(predicted, going_on, kalman.predict(states.pick(going_on - 1), transitions, noise))
                steps.append((going_on, transitions))
            if len(starting):
                _put(predicted, starting, self._prior(scan, starting, sideways_speed))
            _put(states, entries, predicted.pick(entries))
            detected = entries[self._row[entries] >= 0]
            corrected, log_densities[detected] = self._corrected(scan, detected, predicted.pick(detected), about)
            _put(states, detected, corrected)

        for later, transitions in reversed(steps):
            smoothed = kalman.smooth(states.pick(later - 1), transitions, predicted.pick(later), states.pick(later))
            _put(states, later - 1, smoothed)
        return states, log_densities

    def _prior(self, scan: Scan, entries: Array, sideways_speed: float) -> Gaussian:
        """The state before the first detection: about where that puts it, but too vague to count as a measurement."""
        rows = self._rows[self._row[entries]]
        rows.errors[:] *= _VAGUE
        state = first_states(rows, self._closing[entries], scan.platform, sideways_speed)
        return with_new_acceleration(state, self._agility[entries])

    def _corrected(self, scan: Scan, entries: Array, prior: Gaussian, about: Gaussian | None) -> tuple[Gaussian, Array]:
        rows = self._rows[self._row[entries]]
        rows.measured[:, CLOSING] = self._closing[entries]
        periods = scan.coverage.periods * [1, 1, 0]  # The closing speeds are unfolded already.
        point = prior if about is None else about.pick(entries)
        expected = expect(point.mean, scan.platform)
        innovation = folded(rows.measured - expected.values, periods)
        innovation -= applied(expected.jacobian, prior.mean - point.mean)
        curvature = curvature_variances(point.covariance, expected)
        if about is None:
            curvature[self._is_first[entries]] = 0  # That state was built on this very detection.
        noise = diagonal(rows.errors**2 + curvature)
        log_density = kalman.log_density(innovation, sandwiched(expected.jacobian, prior.covariance) + noise)
        return kalman.update(prior, innovation, expected.jacobian, noise), log_density


def _span(trail: Trail) -> Array:
    return np.arange(trail.scans[0], trail.scans[-1] + 1)


def _under_each_motion(
    scans: Sequence[Scan], trails: Sequence[Trail], motions: Motions, sideways_speed: float
) -> tuple[Array, list[Gaussian]]:
    """The (trails, motions) log-likelihoods, and each trail's (motions tried, scans) places and velocities."""
    rows = Rows.joined([scan.rows for scan in scans])
    lengths = np.array([len(_span(trail)) for trail in trails])
    is_tried = (motions.turn_rate == 0) | (lengths[:, None] <= _LONGEST_ARC)
    batch_of = np.cumsum(lengths * is_tried.sum(axis=1)) // _ENTRIES_AT_ONCE
    evidence = np.full(is_tried.shape, -np.inf)
    paths = []
    for batch in np.unique(batch_of):
        trail, motion = np.nonzero(is_tried & (batch_of == batch)[:, None])
        trail_of_run = [trails[index] for index in trail.tolist()]
        motion_of_run = Motions(*(column[motion] for column in motions))
        smoother = _Smoother(scans, rows, trail_of_run, motion_of_run)
        rough, _ = smoother.run(sideways_speed, None)
        states, log_densities = smoother.run(sideways_speed, rough)
        evidence[trail, motion] = np.add.reduceat(log_densities, smoother.starts)
        for index in np.unique(trail):
            entries = smoother.starts[trail == index, None] + np.arange(lengths[index])
            paths.append(Gaussian(states.mean[entries, :4], states.covariance[entries, :4, :4]))
    return evidence, paths


def _weights(evidence: Array, kind: Array) -> Array:
    """(trails, motions): the chance of each motion, where the share of each kind is that among all the trails."""
    sizes = np.bincount(kind)
    tracks_of_kind: Array = np.ones(len(sizes))
    for _ in range(_ROUNDS):
        weights = softmax(evidence + np.log(tracks_of_kind / sizes)[kind], axis=1)
        tracks_of_kind = _PRIOR_TRACKS + np.bincount(kind, weights.sum(axis=0))
    return weights


def _mixed(paths: Gaussian, weights: Array) -> Gaussian:
    """The mean and the covariance of a mixture of paths, whose first axis is the motion."""
    mean = np.tensordot(weights, paths.mean, 1)
    apart = paths.mean - mean
    about_the_mean = paths.covariance + apart[..., None] * apart[..., None, :]
    return Gaussian(mean, np.tensordot(weights, about_the_mean, 1))


def smoothed_tracks(
    scans: Sequence[Scan], trails: Sequence[Trail], sideways_speed: float, motions: Motions = MOTIONS
) -> Tracks:
    """The path of each trail. `sideways_speed` is the RMS speed across the beam before anything is measured, in m/s."""
    if not trails:
        none = np.zeros(0, int)
        return Tracks(none, none, none, np.zeros((0, 4)), np.zeros((0, 4, 4)))
    evidence, paths = _under_each_motion(scans, trails, motions, sideways_speed)
    weights = _weights(evidence, motions.kind)
    tracks = []
    for number, trail in enumerate(trails):
        span = _span(trail)
        row = np.full(len(span), -1)
        row[trail.scans - span[0]] = trail.rows
        was_tried = evidence[number] > -np.inf
        path = _mixed(paths[number], weights[number, was_tried])
        tracks.append(Tracks(np.full(len(span), number), span, row, *path))
    return Tracks.joined(tracks)
