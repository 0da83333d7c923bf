"""What the tree charges a hypothesis for time and for misses, and how long it waits."""

from dataclasses import replace

import numpy as np
import pytest
from made_scans import Flight, straight

from stapcov.tracking.hypotheses import Tree

MOVER = [straight(18e3, 0, -5, 0)]


def grown(scans, max_speed=8):
    tree = Tree(max_speed)
    for scan in scans:
        tree.grow(scan, np.full(len(scan.rows), -14.0))
    return tree.hits


def seen_first_and_last(times):
    return Flight(np.array(times, float), noise=0).scans(MOVER, seen=lambda _, scan: scan in (0, len(times) - 1))


def test_a_row_starts_a_hypothesis_for_each_fold_within_the_top_speed():
    (scan,) = Flight(np.zeros(1), noise=0).scans(MOVER)
    assert np.unique(grown([scan], 20).closing) == pytest.approx([5 - 16.5, 5], abs=0.02)


def test_a_miss_costs_its_chance_and_time_costs_the_risk_of_vanishing():
    hits = grown(seen_first_and_last([0, 1, 2]))
    (last, *_) = np.flatnonzero(hits.parent >= 0)
    charged = hits.score[last] - hits.gain[last] - hits.score[hits.parent[last]]
    assert charged == pytest.approx(np.log(1 - 1.5 / 2.5) - 2 / 100, abs=0.002)


def test_scans_that_look_elsewhere_use_up_no_patience_and_hardly_count_as_looks():
    first, *between, last = seen_first_and_last(np.linspace(0, 1, 14))
    elsewhere = [replace(scan, coverage=replace(scan.coverage, look=0.3)) for scan in between]
    direct, waited = grown([first, last]), grown([first, *elsewhere, last])
    # Each such scan sees a tenth of what the beam does, so the twelve make 1.2 looks beside the prior's 2.5.
    lower_chance = waited.gain[waited.parent >= 0].max() - direct.gain[direct.parent >= 0].max()
    assert lower_chance == pytest.approx(np.log(2.5 / 3.7), abs=0.01)
