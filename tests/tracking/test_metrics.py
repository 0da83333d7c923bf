import numpy as np
import pytest

from stapcov.radar.platform import Platform
from stapcov.tracking.metrics import Limits, gospa, judge


def test_gospa_adds_the_distances_and_half_the_cutoff_for_each_point_alone():
    true = np.array([[0, 0], [100, 0], [5000, 0.0]])
    found = np.array([[60, 0], [163, 16], [0, 9000], [0, -9000.0]])
    assert gospa(found, true, 500) == pytest.approx(60 + 65 + 3 * 250)
    assert gospa(found[:0], true, 500) == 750 and gospa(found[:0], true[:0], 500) == 0


def test_a_track_is_its_movers_first_or_second_or_false():
    # The radar stands at the origin, and the movers to its north: north is range, and east is across the beam.
    platform = Platform.level(np.zeros((4, 3)), np.zeros((4, 3)), np.zeros(4))
    truth = np.tile([[0, 10e3, 0, 10], [0, 12e3, 0, 10.0]], (4, 1, 1))
    tracks = [
        ([0], [0, 10e3, 0, 10]),
        ([1, 2, 3], [30, 10e3 + 40, 0, 11]),
        ([0, 1], [0, 12e3, 0, 13]),
        ([0, 1], [0, 12e3 + 50, 0, 10]),
        ([0, 1], [600, 12e3 - 15, 0, 10]),
    ]
    track = np.repeat(np.arange(5), [len(scans) for scans, _ in tracks])
    scan, states = np.concatenate([scans for scans, _ in tracks]), np.array([state for _, state in tracks])[track]
    verdict = judge(track, scan, states, truth, platform, Limits(45))
    assert verdict.mover.tolist() == [0, 0, -1, -1, -1] and verdict.is_second.tolist() == [True] + [False] * 4
    np.testing.assert_allclose(verdict.errors[1], [40, 50, 1, 1], atol=0.05)
    assert verdict.gospa[3] == pytest.approx(50 + 250)
