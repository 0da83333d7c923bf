"""Which rows make a track: the best paths of the tree of hypotheses that share no detection."""

from collections.abc import Sequence

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.gating import best_of_each
from stapcov.tracking.hypotheses import Hits, Tree
from stapcov.tracking.types import Scan, Trail

FEWEST_ROWS = 3  # Two rows always lie on a line.
# Vehicles that cross give one row. So a path may give up this share of its rows to better ones, and still count.
_MOST_SHARED = 1 / 3


def candidates(scans: Sequence[Scan], log_false: Array, max_speed: float, least_score: float) -> list[Hits]:
    """The best path of each family that reaches `least_score`, best first."""
    tree, first = Tree(max_speed), 0
    for scan in scans:
        tree.grow(scan, log_false[first : first + len(scan.rows)])
        first += len(scan.rows)
    hits = tree.hits
    good = np.flatnonzero(hits.score > least_score)
    ends = good[best_of_each(hits.score[good], hits.family[good])]
    paths, parents = [], hits.parent.tolist()
    for node in ends[np.argsort(-hits.score[ends], kind="stable")].tolist():
        nodes = [node]
        while parents[nodes[-1]] >= 0:
            nodes.append(parents[nodes[-1]])
        paths.append(hits[np.array(nodes[::-1])])
    return paths


def disjoint_trails(paths: Sequence[Hits], bonus: Array, least_score: float) -> list[Trail]:
    """Take the paths best first, each less the rows that are taken, as long as it still reaches `least_score`.

    `bonus` is added to the score for each row, by the row's number.
    """
    scores = np.array([path.score[-1] + bonus[path.row].sum() for path in paths])
    taken, trails = np.zeros(len(bonus), bool), []
    for index in np.argsort(-scores, kind="stable"):
        path = paths[index]
        shared = taken[path.row]
        score = scores[index] - np.maximum(path.gain + bonus[path.row], 0)[shared].sum()
        own = path[~shared]
        if score > least_score and shared.mean() <= _MOST_SHARED and len(own) >= FEWEST_ROWS:
            taken[own.row] = True
            trails.append(Trail(own.scan, own.row, own.closing, float(score)))
    return trails
