import numpy as np
import pytest

from stapcov.radar.platform import Platform


def test_a_radar_that_flies_north_and_looks_right_has_its_positive_azimuths_ahead():
    platform = Platform.level([0, 0, 3000], [0, 100, 0], 90)
    place = platform.place_at(np.array(13000.0), np.array(4 / 13))
    np.testing.assert_allclose(place, [12000, 4000])
    assert platform.ground_closing(place) == pytest.approx(100 * 4 / 13)


def test_the_other_azimuth_sign_and_the_back_of_the_array_mirror_the_place():
    platform = Platform.level([0, 0, 3500], [0, 100, 0], 90, azimuth_sign=-1, ground_height=500)
    np.testing.assert_allclose(platform.place_at(np.array(13000.0), np.array(4 / 13), -1), [-12000, -4000])


def test_a_range_that_does_not_reach_the_ground_has_no_place():
    assert np.isnan(Platform.level([0, 0, 3000], [0, 0, 0], 0).place_at(np.array(2999.0), np.array(0.0))).all()


def test_a_tilted_array_over_curved_ground_finds_the_place_that_it_sees():
    broadside, along = np.array([np.cos(0.01), 0, np.sin(0.01)]), np.array([0, 1.0, 0])
    platform = Platform(np.array([500, 0, 9000.0]), np.zeros(3), broadside, along, 0, 1 / 6.371e6)
    places = np.array([[90e3, 20e3], [15e3, -9e3]])
    ranges, toward = platform.sight(places)
    np.testing.assert_allclose(platform.place_at(ranges, toward @ along), places, atol=0.01)
