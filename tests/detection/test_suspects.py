"""The peaks that censoring takes for movers, in maps that are set up directly."""

import numpy as np
import pytest
from helpers import noise
from made_returns import stretch_of

from stapcov.detection import censoring
from stapcov.detection.pilot import Maps, fit_pilot, maps_of, pilot_of
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.suspects import Suspects, find_suspects
from stapcov.radar.geometry import Geometry


def quiet_maps(dopplers=32):
    """Doppler 10 keeps half of its SINR, and Doppler 11 a hundredth."""
    gains = np.ones((dopplers, 12))
    gains[10], gains[11] = 0.5, 0.01
    return Maps(gains, np.ones((dopplers, 12, 100), np.float32))


def contrasts(maps, bandwidth=1, deepest=0.03):
    found = find_suspects(maps, bandwidth, deepest, threshold=10)
    return {
        (int(doppler), int(azimuth), int(column)): contrast
        for doppler, azimuth, column, contrast in zip(*found, strict=True)
    }


def test_a_suspect_is_the_peak_over_doppler_of_the_best_azimuth():
    maps = quiet_maps()
    maps.ratios[[31, 0, 1], 3, 50] = 30, 40, 30
    maps.ratios[0, 7, 50], maps.ratios[20, 7, 50], maps.ratios[5, 5, 5] = 35, 11, 9
    assert contrasts(maps) == {(0, 3, 50): 40, (20, 7, 50): 11}


def test_the_depth_of_the_notch_is_searched_only_if_asked():
    maps = quiet_maps()
    maps.ratios[11, 3, 50] = 40
    assert not contrasts(maps) and contrasts(maps, deepest=0.003) == {(11, 3, 50): 40}


@pytest.mark.parametrize(("doppler", "bandwidth", "is_suspect"), [(2, 1, True), (10, 1, False), (10, 0.5, True)])
def test_eight_loud_bins_are_a_vehicle_in_the_clear_and_ground_near_the_ridge(doppler, bandwidth, is_suspect):
    maps = quiet_maps()
    maps.ratios[doppler, 3, 46:54] = 40
    assert ((doppler, 3, 50) in contrasts(maps, bandwidth)) == is_suspect


@pytest.mark.parametrize(("doppler", "expected"), [(1, 55), (3, 55), (4, 330)])
def test_ground_a_step_away_in_doppler_lowers_the_contrast(doppler, expected):
    maps = quiet_maps()
    maps.ratios[doppler, 3], maps.ratios[2, 3, 0] = 11, 330
    assert contrasts(maps)[2, 3, 0] == pytest.approx(expected)


@pytest.mark.parametrize(("dopplers", "expected"), [(16, 20), (15, 100)])
def test_so_does_a_bin_that_is_loud_at_all_dopplers_if_there_are_many(dopplers, expected):
    maps = quiet_maps(dopplers)
    maps.ratios[:, 3, 50], maps.ratios[2, 3, 50] = 5, 100
    assert contrasts(maps)[2, 3, 50] == pytest.approx(expected)


def is_road(columns, dopplers=4, loudness=1, bandwidth=1):
    cube = np.ones((6, 16, 300))
    cube[..., columns] *= np.sqrt(loudness)
    zeros = np.zeros(len(columns), int)
    suspects = Suspects(zeros + dopplers, zeros + 6, np.array(columns), zeros + 10.0)
    return censoring._on_a_road(stretch_of(cube, RangeResponse(bandwidth)), suspects).tolist()


def test_a_road_is_dense_traffic_in_one_beam_and_then_takes_in_all_of_that_beam():
    dense = list(range(64, 118, 3))
    assert all(is_road([*dense, 290])) and not any(is_road(dense[1:]))
    assert not any(is_road(list(range(0, 300, 4))))
    assert sum(is_road(dense, dopplers=4 + np.arange(18) % 2)) == 18
    assert not any(is_road(dense, dopplers=4 + 3 * (np.arange(18) % 2)))


def test_spikes_of_ground_and_the_flanks_of_oversampled_echoes_make_no_road():
    dense = list(range(64, 118, 3))
    assert all(is_road(dense, loudness=1.7)) and not any(is_road(dense, loudness=2))
    assert not any(is_road(dense, bandwidth=0.5))


def test_a_jammed_azimuth_is_clear_where_it_is_at_its_best():
    maps = quiet_maps()
    maps.gains[:, 3] *= 0.2
    maps.ratios[2, 3, 46:54] = 40
    assert (2, 3, 50) in contrasts(maps)


def test_the_two_ends_of_a_stretch_are_no_one_road():
    assert not any(is_road([*range(0, 27, 3), *range(290, 299)]))


def test_the_second_pilot_does_without_the_movers_and_cannot_clear_traffic(monkeypatch):
    trained, bins = [], np.arange(100)
    monkeypatch.setattr(censoring, "_loaded_test", lambda _: (20.0 * (bins == 10), 6.0 * (bins == 30)))
    monkeypatch.setattr(censoring, "pilot_of", lambda *given: trained.append(given[1]) or pilot_of(*given))
    assert censoring.censor(stretch_of(noise(0, 6, 16, 100)))[[10, 30]].tolist() == [0, 6]
    assert np.setdiff1d(bins, trained[0]).tolist() == [10, 30]


def test_blank_bins_do_not_lower_the_level_of_the_maps():
    stretch = stretch_of(noise(0, 6, 16, 400) * (np.arange(400) >= 150))
    maps = maps_of(stretch, pilot_of(stretch, np.arange(150, 400)), 0.25)
    assert maps.ratios[..., 150:].mean() == pytest.approx(1, abs=0.05)


def test_a_loaded_pilot_is_shorter():
    X = noise(0, 16 * 32, 128)
    plane = Plane(Geometry(range(16), range(32), 0.5))
    assert [fit_pilot(plane, X, load).model.span for load in (0.1, 100)] == [11, 7]
