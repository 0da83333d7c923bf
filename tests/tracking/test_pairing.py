"""Which track counts for which mover, at the edges of the limits."""

import numpy as np
import pytest

from stapcov.radar.platform import Platform
from stapcov.tracking.metrics import Limits, judge

SCANS = 6


def verdict(tracks, ranges):
    """For still movers due north of the radar. A track is its scans and its range; `ranges` is (scans, movers)."""
    truth = np.multiply.outer(np.broadcast_to(ranges, (SCANS, np.shape(ranges)[-1])), [0.0, 1, 0, 0])
    track = np.repeat(np.arange(len(tracks)), [len(scans) for scans, _ in tracks])
    scan = np.concatenate([scans for scans, _ in tracks])
    states = np.outer([north for _, north in tracks], [0.0, 1, 0, 0])[track]
    platform = Platform.level(np.zeros((SCANS, 3)), np.zeros((SCANS, 3)), np.zeros(SCANS))
    return judge(track, scan, states, truth, platform, Limits(40))


@pytest.mark.parametrize(("off", "mover"), [(39.9, 0), (40.1, -1)])
def test_a_track_follows_a_mover_up_to_the_limit(off, mover):
    assert verdict([(range(3), 9000 + off)], [9000]).mover.tolist() == [mover]


def test_of_two_equal_tracks_the_nearer_counts():
    assert verdict([(range(3), 9020), (range(3, 6), 9010)], [9000]).is_second.tolist() == [True, False]


def test_long_tracks_yield_their_nearest_movers_so_that_all_are_tracked():
    found = verdict([(range(6), 9000), (range(6), 9039), (range(1), 8961)], [9000, 9039, 9078])
    assert found.mover.tolist() == [1, 2, 0] and not found.is_second.any()


@pytest.mark.parametrize(("known", "mover"), [(3, -1), (4, 0)])
def test_a_mover_must_be_there_for_more_than_half_of_the_track(known, mover):
    ranges = np.where(np.arange(SCANS) < known, 9000, np.nan)[:, None]
    assert verdict([(range(SCANS), 9000)], ranges).mover.tolist() == [mover]


def test_an_absent_mover_costs_nothing():
    assert verdict([(range(SCANS), 9000)], [9000, np.nan]).gospa.tolist() == [0] * SCANS
