"""Growing the hypotheses of what might be a track, scan by scan (Reid, 1979; Blackman and Popoli, 1999, chapter 16).

Each detection starts a family of hypotheses: one for each fold of its speed and each way of driving. In every later
scan a hypothesis branches, into one that missed and one for each detection in its gate. Its score is the
log-likelihood ratio of one mover against false rows.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking import kalman
from stapcov.tracking.gating import are_fair_claims, best_of_each, in_gates
from stapcov.tracking.kalman import Gaussian
from stapcov.tracking.measurement import Expected, curvature_variances, diagonal, expect, first_states, folded
from stapcov.tracking.motion import advanced, with_new_acceleration
from stapcov.tracking.types import CLOSING, COSINE, VELOCITY, Columns, Scan
from stapcov.tracking.visibility import beam_gain, sector_cosines, visibility

# The RMS accelerations of the two ways of driving, in m/s²: along a straight road, and through a bend.
_AGILITIES = np.array([0.08, 1.2])
_SHARES = np.array([0.7, 0.3])  # How many vehicles drive in each way.
_SECONDS_TO_CHANGE = 30.0  # The mean time from one way of driving to the other.
_SECONDS_TO_VANISH = 100.0  # The mean time until a vehicle stops or hides.
SIDEWAYS_SHARE = 0.4  # The RMS speed across the beam, over the top speed: that of even speeds on any course.
# A mover's chance of detection is learnt from its own record, which starts with so many hits in so many looks.
_PRIOR_HITS = 1.5
_PRIOR_LOOKS = 2.5
_SURE = 15.0  # The score of a track that is beyond doubt.
# How far a hypothesis may fall below its own peak score: from that of a lone row to that of a sure track.
_PEAKS = (-5.0, _SURE)
_ALLOWED_FALLS = (3.0, 15.0)
_BEHIND_THE_FAMILY = 12.0  # How far it may fall below the best hypothesis that starts with the same row.
# The scans that a hypothesis in the beam may miss, by its way of driving, however blind the radar is meanwhile.
_WAITS = np.array([8, 3])
_LEAST_WAIT = 2  # That outside the beam, where most rows are false.
_WAIT_A_SCORE = 1.5  # It may miss so many more for each unit of a positive score.


@dataclass(frozen=True)
class Hits(Columns):
    """The nodes of the tree of hypotheses: each is a detection, taken after those of its parent.

    Attributes:
        parent: The node before it, or -1.
        family: The row that its path starts with.
        closing: The row's closing speed, unfolded.
        score: That of the path up to here.
        gain: What the row itself adds to that.
    """

    parent: Array
    family: Array
    scan: Array
    row: Array
    closing: Array
    score: Array
    gain: Array


@dataclass(frozen=True)
class _Hypotheses(Columns):
    """The hypotheses that are alive.

    Attributes:
        way: Which of the ways of driving it has.
        peak: The highest score that it has had.
        node, row, hit_score, hit_look: Of its last detection: its place in the tree, its number, the score then, and
            where the beam pointed.
        hits, looks: Its detections after the first, and its chances of one.
        patience: How many more scans it may miss. Only those count in which the beam points as at its last detection.
    """

    mean: Array
    covariance: Array
    way: Array
    score: Array
    peak: Array
    family: Array
    node: Array
    row: Array
    hit_score: Array
    hit_look: Array
    hits: Array
    looks: Array
    patience: Array

    @property
    def state(self) -> Gaussian:
        return Gaussian(self.mean, self.covariance)


class _Forecast(NamedTuple):
    """What the hypotheses that are alive expect of the next scan.

    Attributes:
        curvature: (hypotheses, 3): the variances that the linear measurement leaves out.
        spread: (hypotheses, 3, 3): the covariance of the expected measurement, without a row's own errors.
        visibility: How well the radar could see the mover, from 0 to 1.
        chance: The probability of detection.
        score: The score, less what it costs to have lasted until this scan.
    """

    state: Gaussian
    expected: Expected
    curvature: Array
    spread: Array
    visibility: Array
    chance: Array
    score: Array


def _forecast(alive: _Hypotheses, scan: Scan, seconds: float) -> _Forecast:
    state = advanced(alive.state, seconds, _AGILITIES[alive.way])
    expected = expect(state.mean, scan.platform)
    curvature = curvature_variances(state.covariance, expected)
    spread = kalman.sandwiched(expected.jacobian, state.covariance) + diagonal(curvature)

    radial = np.vecdot(expected.jacobian[:, CLOSING, VELOCITY], state.mean[:, VELOCITY])
    visible = visibility(scan, expected.values, radial)
    chance = visible * (alive.hits + _PRIOR_HITS) / (alive.looks + _PRIOR_LOOKS)
    score = alive.score - seconds / _SECONDS_TO_VANISH
    return _Forecast(state, expected, curvature, spread, visible, chance, score)


def _missed(alive: _Hypotheses, forecast: _Forecast, scan: Scan) -> _Hypotheses:
    """Carry the hypotheses over a scan in which they take no row."""
    same_beam = np.abs(alive.hit_look - scan.coverage.look) < scan.coverage.cells[COSINE]
    return replace(
        alive,
        mean=forecast.state.mean,
        covariance=forecast.state.covariance,
        score=forecast.score + np.log1p(-forecast.chance),
        looks=alive.looks + forecast.visibility,
        patience=np.where(same_beam, alive.patience - 1, alive.patience),
    )


def _patience(beam_gains: Array, way: Array, score: Array | float) -> Array:
    """The scans that hypotheses may miss after a detection at this beam gain."""
    return np.maximum(np.rint(beam_gains * _WAITS[way]), _LEAST_WAIT) + _WAIT_A_SCORE * np.maximum(score, 0)


class Tree:
    """All hypotheses of a flight. Give it the scans in order of time, and then read its `hits`."""

    def __init__(self, max_speed: float) -> None:
        self._max_speed = max_speed
        self._hits: list[Hits] = []
        self._alive: _Hypotheses | None = None
        self._nodes = self._rows = self._scans = 0
        self._time = 0.0

    @property
    def hits(self) -> Hits:
        return Hits.joined(self._hits)

    def grow(self, scan: Scan, log_false: Array) -> None:
        """Take a further scan. `log_false` is the logarithm of the density of false rows at each of its rows."""
        started = self._started(scan, log_false)
        parts = [started]
        if self._alive is not None:
            as_new = np.full(len(scan.rows), -np.inf)
            np.maximum.at(as_new, started.row - self._rows, started.score)
            seconds = scan.time - self._time
            forecast = _forecast(self._alive, scan, seconds)
            missed = _missed(self._alive, forecast, scan)
            detected = self._detected(self._alive, forecast, scan, log_false, as_new)
            # A row that a sure track takes starts no other, which could only shadow that track.
            is_spoken_for = np.isin(started.row, detected.row[detected.score > _SURE])
            changing = _changing_way(detected[detected.score > 0], seconds)
            parts = [started[~is_spoken_for], missed, detected, changing]
        self._alive = self._pruned(parts)
        self._rows += len(scan.rows)
        self._scans += 1
        self._time = scan.time

    def _noted(self, detected: _Hypotheses, closing: Array, gain: Array) -> _Hypotheses:
        """Enter the new detections of hypotheses in the tree."""
        scans = np.full(len(detected), self._scans)
        self._hits.append(Hits(detected.node, detected.family, scans, detected.row, closing, detected.score, gain))
        self._nodes += len(detected)
        return replace(detected, node=np.arange(self._nodes - len(detected), self._nodes))

    def _started(self, scan: Scan, log_false: Array) -> _Hypotheses:
        """Start a hypothesis for each row, each fold of its speed within the top speed, and each way of driving."""
        rows, coverage = scan.rows, scan.coverage
        ranges, cosines, folded_closing = rows.measured.T
        places = scan.platform.place_at(ranges, cosines, rows.side)
        ground_closing = scan.platform.ground_closing(places)

        fold = coverage.periods[CLOSING]
        most_folds = np.ceil(self._max_speed / fold)
        slowest = folded(folded_closing - ground_closing, fold)
        radial = slowest[:, None] + fold * np.arange(-most_folds, most_folds + 1)
        possible = np.abs(radial) <= self._max_speed  # Never where no ground lies at the row's range.
        row, which_fold, way = np.nonzero(np.repeat(possible[..., None], len(_AGILITIES), axis=-1))

        closing = ground_closing[row] + radial[row, which_fold]
        state = first_states(rows[row], closing, scan.platform, SIDEWAYS_SHARE * self._max_speed)
        state = with_new_acceleration(state, _AGILITIES[way])
        # A new mover may lie at any range and speed, and most likely in the beam.
        beam_width = coverage.cosine_span * beam_gain(scan, sector_cosines(scan)).mean()
        volume = np.ptp(coverage.ranges) * beam_width * 2 * self._max_speed
        beam_gains = beam_gain(scan, cosines[row])
        score = np.log(beam_gains * _SHARES[way] / volume) - log_false[row]

        count, row_number = len(row), self._rows + row
        started = _Hypotheses(
            *state,
            way=way,
            score=score,
            peak=score,
            family=row_number,
            node=np.full(count, -1),
            row=row_number,
            hit_score=score,
            hit_look=np.full(count, coverage.look),
            hits=np.zeros(count),
            looks=np.zeros(count),
            patience=_patience(beam_gains, way, 0.0),
        )
        return self._noted(started, closing, score)

    def _detected(
        self, alive: _Hypotheses, forecast: _Forecast, scan: Scan, log_false: Array, as_new: Array
    ) -> _Hypotheses:
        """Branch the hypotheses for each row in their gates. `as_new` is the score with which a row starts a track."""
        rows, expected = scan.rows, forecast.expected
        variances = np.diagonal(forecast.spread, axis1=1, axis2=2)
        parent, row, innovation = in_gates(scan, expected.values, variances)
        noise = diagonal(rows.errors[row] ** 2)
        log_likelihood = kalman.log_density(innovation, forecast.spread[parent] + noise)
        gain = np.log(forecast.chance[parent]) + log_likelihood - log_false[row]
        score = forecast.score[parent] + gain
        closing = expected.values[parent, CLOSING] + innovation[:, CLOSING]

        rise = score - alive.hit_score[parent]
        fair = np.flatnonzero(are_fair_claims(row, rise, as_new))
        # Hypotheses that agree on their last two detections, and on the speed, have the same future: one will do.
        fold = np.rint((closing - rows.measured[row, CLOSING]) / scan.coverage.periods[CLOSING])
        future = row, fold, alive.way[parent], alive.row[parent]
        best = fair[best_of_each(score[fair], *(key[fair] for key in future))]
        parent, row, score = parent[best], row[best], score[best]

        noise = noise[best] + diagonal(forecast.curvature[parent])
        state = kalman.update(forecast.state.pick(parent), innovation[best], expected.jacobian[parent], noise)
        beam_gains = beam_gain(scan, rows.measured[row, COSINE])
        parents = alive[parent]
        detected = replace(
            parents,
            mean=state.mean,
            covariance=state.covariance,
            score=score,
            peak=np.maximum(parents.peak, score),
            row=self._rows + row,
            hit_score=score,
            hit_look=np.full(len(row), scan.coverage.look),
            hits=parents.hits + 1,
            looks=parents.looks + 1,
            patience=_patience(beam_gains, parents.way, score),
        )
        return self._noted(detected, closing[best], gain[best])

    def _pruned(self, parts: list[_Hypotheses]) -> _Hypotheses:
        family_best = np.full(max(part.family.max(initial=0) for part in parts) + 1, -np.inf)
        for part in parts:
            np.maximum.at(family_best, part.family, part.score)
        return _Hypotheses.joined([part[self._worth_keeping(part, family_best)] for part in parts])

    def _worth_keeping(self, part: _Hypotheses, family_best: Array) -> Array:
        has_hope = part.peak - part.score < np.interp(part.peak, _PEAKS, _ALLOWED_FALLS)
        is_recent = part.patience >= 0
        keeps_up = part.score > family_best[part.family] - _BEHIND_THE_FAMILY
        speed_error = np.sqrt(part.covariance[:, 2, 2] + part.covariance[:, 3, 3])
        is_slow_enough = np.hypot(*part.mean[:, VELOCITY].T) < 1.1 * self._max_speed + 2 * speed_error
        return has_hope & is_recent & keeps_up & is_slow_enough


def _changing_way(detected: _Hypotheses, seconds: float) -> _Hypotheses:
    """Copy hypotheses, so that from now on they drive in the other way."""
    way = 1 - detected.way
    mean, covariance = with_new_acceleration(detected.state, _AGILITIES[way])
    score = detected.score + np.log(-np.expm1(-seconds / _SECONDS_TO_CHANGE))
    return replace(detected, mean=mean, covariance=covariance, way=way, score=score, hit_score=score)
