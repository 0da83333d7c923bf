"""What keeps ground out of the list. Each defence has a cube that gives false rows without it."""

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone

import stapcov
from stapcov.detection import extraction, labels, measuring, raises, uneven

QUIET = dict(false_alarms=0.01)


def rows(X, **options):
    return stapcov.targets(X, **QUIET | options)["range_bin"].tolist()


def test_a_patch_that_is_not_in_the_training(monkeypatch):
    X = ridge_cube(0, 256)
    X[..., 100:124] += tone(0.16, 5, 18)[..., None] * noise(1, 24)
    assert len(rows(X)) <= 1
    monkeypatch.setattr(raises, "_WINDOW_LOSS", 0)
    assert len(rows(X)) > 3


def test_a_bin_that_is_loud_at_every_doppler(monkeypatch):
    X = ridge_cube(0, 256)
    X[..., 20::40] += tone(0, 30, 30)[..., None] * noise(1, 16, 6)
    assert len(rows(X)) <= 1
    monkeypatch.setattr(measuring, "within_bin", lambda *_: 1)
    monkeypatch.setattr(uneven, "_MOST_STRAYS", 0)
    assert len(rows(X)) > 5


def test_a_strong_mover_through_uneven_channels(monkeypatch):
    X = ridge_cube(0, 256)
    X[..., 20::40] += (tone(-0.3, 0, 50) * np.exp(0.035j * np.array([1, -1, 1, -1, 1, -1]))[:, None])[..., None]
    assert sorted(rows(X)) == list(range(20, 256, 40))
    monkeypatch.setattr(raises, "_CHANNEL_ERRORS", 0)
    assert len(rows(X)) > 8


def test_a_building_on_the_ridge_is_clutter_and_a_slow_mover_beside_it_is_not(monkeypatch):
    X, places = ridge_cube(0, 256, power=10), [40, 120, 200]
    for place, azimuth in zip(places, (-30, 0, 20), strict=True):
        X[..., place] += tone(0.25 * np.sin(np.radians(azimuth)), azimuth, 55)
    X[..., 80] += tone(0.07, 0, 30)
    assert rows(X) == [80] and 120 in stapcov.targets(X, **QUIET)["clutter/range_bin"]
    monkeypatch.setattr(labels, "_EXPLAINED", np.inf)
    assert {80, 120} <= set(rows(X))


def test_for_a_still_radar_zero_doppler_is_the_ridge():
    X = noise(0, 6, 16, 200)
    X[..., 30::50] += np.stack([tone(0, azimuth, 40) for azimuth in (-40, -5, 20, 45)], axis=-1)
    X[..., 111] += tone(0.05, 10, 25)
    assert rows(X) == [111] and len(rows(X, keep_clutter=True)) == 5


@pytest.mark.parametrize(("offset", "expected"), [(0, [100, 103]), (0.5, [100])])
def test_range_sidelobes_are_allowed_for_only_where_an_echo_has_them(offset, expected):
    X = ridge_cube(0, 256) + tone(-0.3, 0, 36)[..., None] * np.sinc(np.arange(256) - 100 - 0.9 * offset)
    X[..., 103] += tone(-0.3, 0, 17) * (offset == 0)
    assert rows(X) == expected


def test_a_long_vehicle_is_one_row():
    X = ridge_cube(0, 256)
    X[..., 100:108] += tone(-0.3, 0, 25)[..., None] * np.exp(1j * np.arange(8) ** 2)
    (found,) = rows(X)
    assert 100 <= found < 108


def test_a_skirt_of_static_leakage_hides_no_mover_and_gives_no_row(monkeypatch):
    def listed(seed):
        X, phases = noise(seed, 4, 128, 256), np.exp(2j * np.pi * np.random.default_rng(seed).random(256))
        skirt = 10 ** (np.interp(np.arange(256), [210, 228, 255], [-30, 0, 45]) / 20) * phases
        X += np.exp(1j * np.array([0, -2.5, 1.1, -2.2]))[:, None, None] * skirt
        X[..., 245] += tone(0.2, 0, 29, (4, 128))
        return rows(X)

    assert all(listed(seed) == [245] for seed in range(3))
    monkeypatch.setattr(extraction, "_FIRST_SIDELOBE", 1e-30)
    assert any(listed(seed) != [245] for seed in range(3))
