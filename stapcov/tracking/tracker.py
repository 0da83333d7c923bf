"""From scans to tracks: grow hypotheses, choose among them, drop ground and ghosts, and smooth."""

from collections.abc import Sequence

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.association import candidates, disjoint_trails
from stapcov.tracking.false_rows import FalseRows
from stapcov.tracking.ghosts import are_ghosts
from stapcov.tracking.ground import is_ground, without_ends_in_the_notch
from stapcov.tracking.hypotheses import SIDEWAYS_SHARE
from stapcov.tracking.smoothing import smoothed_tracks
from stapcov.tracking.types import Rows, Scan, Tracks, Trail
from stapcov.tracking.unfolding import contradicts_its_fold

# False rows alone reach a score s in at most exp(-s) of the scans, so this sets the least score of a track.
_FALSE_TRACKS_A_FLIGHT = 0.02
_SECOND_CHANCE = 6.0  # A path that falls short by less is scored again, once the false rows are better known.


def _taken(trails: Sequence[Trail], rows: int) -> Array:
    is_taken = np.zeros(rows, bool)
    for trail in trails:
        is_taken[trail.rows] = True
    return is_taken


def find_trails(scans: Sequence[Scan], max_speed: float) -> list[Trail]:
    """The detections of each mover, best track first."""
    if not any(len(scan.rows) for scan in scans):
        return []
    rows, false_rows = Rows.joined([scan.rows for scan in scans]), FalseRows(scans)
    least_score = np.log(len(scans) / _FALSE_TRACKS_A_FLIGHT)

    guessed = false_rows.log_density(false_rows.likely_movers)
    paths = candidates(scans, guessed, max_speed, least_score - _SECOND_CHANCE)
    trails = disjoint_trails(paths, np.zeros(len(rows)), least_score)
    learnt = false_rows.log_density(_taken(trails, len(rows)))
    trails = disjoint_trails(paths, guessed - learnt, least_score)

    ghosts = are_ghosts(trails, rows, scans)
    trails = [trail for trail, is_ghost in zip(trails, ghosts, strict=True) if not is_ghost]
    trails = [trail for trail in trails if not contradicts_its_fold(trail, rows[trail.rows], scans)]
    trails = [trail for trail in trails if not is_ground(trail, rows[trail.rows], scans)]
    return [without_ends_in_the_notch(trail, rows[trail.rows]) for trail in trails]


def find_tracks(scans: Sequence[Scan], max_speed: float) -> Tracks:
    """The tracks of the movers in scans that are in order of time. `max_speed` is the fastest mover's, in m/s."""
    return smoothed_tracks(scans, find_trails(scans, max_speed), SIDEWAYS_SHARE * max_speed)
