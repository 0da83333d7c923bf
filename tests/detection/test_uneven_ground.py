"""The clutter's share of a beam, and the threshold that follows it."""

from functools import cache

import numpy as np
import pytest
from helpers import EVEN, changed, outcomes, ridge_cube, tone

import stapcov
from stapcov.detection import uneven
from stapcov.detection.pilot import Pilot
from stapcov.detection.plane import Plane
from stapcov.detection.share import clutter_shares
from stapcov.radar.geometry import Geometry

# The paper's radar at 8 x 32. Its ridge has twelve branches, most of them in sidelobes of the transmit beam.
BRANCHES = {
    "model": "terrain",
    "channels": 8,
    "pulses": 32,
    "range_bins": 400,
    "array": {"transmit_elements": 24},
    "clutter": {"power_db": 25},
    "random_movers": {"count": 12, "within": 1},
}
NO_SLOPE = {"terrain": {"range_exponent": 0}}  # Else the first bins are brighter than all that can train them.


@cache
def branches(even=False):
    return stapcov.simulate(changed(BRANCHES, EVEN, NO_SLOPE) if even else BRANCHES)


@pytest.mark.parametrize("doppler", [-0.3, 0.2, 0.21, 0.23])
def test_the_share_of_one_interferer_is_its_closed_form(doppler):
    interferer, y = tone(0.2, 10, 0).ravel(), tone(doppler, 10, 0).ravel()
    structure = stapcov.Estimate(3 * (np.eye(96) + 4 * np.outer(interferer, interferer.conj())), 3.0).structure
    plane, overlap = Plane(Geometry(range(6), range(16), 0.5)), abs(np.vdot(interferer, y)) ** 2
    (share,) = clutter_shares(plane, Pilot(structure, 3.0), plane.points(np.array([doppler]), np.array([10.0])))
    assert share == pytest.approx(overlap * 4 / 25 / (1 - overlap * 4 / 5))


def test_the_last_column_is_the_share():
    X = ridge_cube(0, 300, power=0.3)
    X[..., 100] += tone(-0.45, 0, 28)
    X[..., 200] += tone(0.01, 0, 28)
    rows = {row["range_bin"]: row for row in stapcov.targets(X, keep_clutter=True).table()}
    assert list(rows[100])[-1] == "clutter_share"
    assert rows[100]["clutter_share"] < 0.15 and 0.5 < rows[200]["clutter_share"] <= 1


def test_sidelobe_ground_gives_no_flood_of_rows(monkeypatch):
    found, _, false = outcomes(stapcov.targets(branches()))
    monkeypatch.setattr(uneven, "_MOST_STRAYS", 0)
    found_without, _, false_without = outcomes(stapcov.targets(branches()))
    assert false <= 3 and false_without >= 10 and found >= found_without - 1


def test_the_summary_says_what_to_expect_of_the_ground_and_where_the_speed_folds():
    rough, level = (repr(stapcov.targets(branches(even))) for even in (False, True))
    assert "too uneven for false_alarms=1 to hold" in rough and "false rows expected on this ground" in rough
    assert "uneven" not in level and "1 expected by chance" in level
    assert f"Speeds: fold at +-{1100 * 0.0299792458 / 4:.3g} m/s" in level


def test_more_false_alarms_do_not_pass_for_uneven_ground():
    assert not stapcov.targets(branches(even=True), false_alarms=100)["ground_false_rows"].any()


def test_a_slow_road_outside_the_transmit_beam_is_no_stray(monkeypatch):
    X, cars = ridge_cube(0, 300, power=0.3), range(60, 240, 15)
    X[..., cars] += tone(0.25 * np.sin(np.radians(30)) + 0.025, 30, 22)[..., None]
    assert set(cars) <= set(stapcov.targets(X)["range_bin"].tolist())
    monkeypatch.setattr(uneven, "_ROAD", 100)
    assert len(set(cars) & set(stapcov.targets(X)["range_bin"].tolist())) < len(cars) / 2


def test_buildings_on_the_ridge_are_enough_for_the_summary_to_doubt_the_ground():
    X = ridge_cube(0, 256, power=10)
    for place, azimuth in zip(range(20, 256, 40), (-10, 0, 5, 10, -5, 2), strict=True):
        X[..., place] += tone(0.25 * np.sin(np.radians(azimuth)), azimuth, 62)
    result = stapcov.targets(X, false_alarms=0.01)
    assert "false rows expected on this ground" in repr(result)
    assert not result.table() and not result.warnings
