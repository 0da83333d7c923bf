"""The raise on uneven ground, for returns whose shares are given."""

import numpy as np
import pytest
from made_returns import returns, stretch_of

from stapcov.detection import uneven


@pytest.fixture
def raised(monkeypatch):
    """Gives the raise in dB of the first row, or None if that is clutter, and the false rows in 500 bins."""

    def run(first, others, share=0.5, bins=500, clearest=0.0, clutter=0.0):
        found = returns(first, *others, clutter=np.r_[0, np.zeros(len(others)) + clutter])
        monkeypatch.setattr(uneven, "clutter_shares", lambda *_: np.r_[0.2, np.full(len(others), share)])
        monkeypatch.setattr(uneven, "clearest_share", lambda *_: clearest)
        after, false_rows = uneven.raised_by_share(stretch_of(np.ones((6, 16, bins))), None, found, np.ones(bins))
        raise_db = None if after.clutter[0] else found.margin_db[0] - after.margin_db[0]
        return raise_db, 500 * false_rows

    return run


def strays(count, snr_db=14, azimuth=40):
    return [(5 + 5 * index, -0.45 + 0.03 * index, azimuth, snr_db) for index in range(count)]


IN_THE_BEAM, OUTSIDE = (0, 0.45, 14, 40), (0, 0.45, 15, 40)  # Three quarters of a cell are 14.5 degrees.


@pytest.mark.parametrize(
    ("count", "bins", "counted"), [(1, 500, 0), (4, 500, 3), (4, 1000, 1.5), (4, 100, 6), (21, 500, 10)]
)
def test_the_raise_is_in_proportion_to_the_strays_and_to_the_clutter_over_the_noise(raised, count, bins, counted):
    for row, weight in ((IN_THE_BEAM, 0.06), (OUTSIDE, 6)):
        assert raised(row, strays(count), bins=bins)[0] == pytest.approx(10 * np.log10(1 + counted * weight / 4))


def test_a_return_that_no_longer_crosses_is_clutter(raised):
    assert raised((0, 0.45, 30, 19), strays(4))[0] is None and raised((0, 0.45, 30, 20), strays(4))[0]


@pytest.mark.parametrize(
    "case",
    [
        dict(others=strays(4), share=0.29),
        dict(others=strays(4), clearest=0.3),
        dict(others=strays(4, snr_db=12.9)),
        dict(others=strays(4, azimuth=10)),
        dict(others=strays(4), clutter=1),
        dict(others=[(5 + 5 * index, -0.2, 40, 14) for index in range(6)]),
    ],
)
def test_returns_that_are_no_strays(raised, case):
    assert raised(OUTSIDE, **case) == (0, 0)


def test_five_in_file_are_no_road_yet(raised):
    assert raised(OUTSIDE, [(5 + 5 * index, -0.2, 40, 14) for index in range(5)])[0] > 0


def test_the_false_rows_that_the_summary_expects(raised):
    assert raised(OUTSIDE, strays(2))[1] == 0
    assert raised(OUTSIDE, strays(21))[1] == pytest.approx(0.5 + 20 * 0.04)
    assert raised(OUTSIDE, strays(3, snr_db=16.1), clutter=1)[1] == pytest.approx(0.5)
    assert raised(OUTSIDE, strays(3, snr_db=15.9), clutter=1)[1] == 0


def test_buildings_make_no_road_stay_clutter_and_keep_their_margins(monkeypatch):
    buildings = [(200 + 5 * index, 0.45, 30, 60) for index in range(6)]
    found = returns((0, 0.45, 30, 60), *buildings, *strays(2), clutter=np.r_[0, np.ones(6), 0, 0])
    monkeypatch.setattr(uneven, "clutter_shares", lambda *_: np.ones(9))
    monkeypatch.setattr(uneven, "clearest_share", lambda *_: 0)
    after, _ = uneven.raised_by_share(stretch_of(np.ones((6, 16, 500))), None, found, np.ones(500))
    assert after.clutter[:7].tolist() == [0, *[1] * 6]
    assert after.margin_db[:2] == pytest.approx([48 - 10 * np.log10(1 + 2 * 6 * 49), 48])
