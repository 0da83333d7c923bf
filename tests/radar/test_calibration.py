"""The gains of the channels, from made-up ground."""

import numpy as np
import pytest
from helpers import noise, tone

from stapcov.radar.calibration import calibrate
from stapcov.radar.geometry import Geometry

SHAPE = 6, 16


def ground(centre):
    """A ridge that is lit about an azimuth, over noise."""
    azimuths = centre + np.linspace(-12, 12, 25)
    patches = np.stack([tone(0.4 * np.sin(np.radians(azimuth)), azimuth, 40, SHAPE) for azimuth in azimuths], axis=-1)
    return patches @ noise(0, len(azimuths), 250) + noise(1, *SHAPE, 250)


def found(gains, centre, look):
    return calibrate(Geometry(*map(range, SHAPE), 0.5, look=look), ground(centre) * np.reshape(gains, (-1, 1, 1)))


def test_gains_are_found_where_the_ground_lies_about_the_look():
    gains = np.array([1, 1.5, 1, 0.6, 1, 1]) * np.exp(1j * np.radians([0, 40, -70, 100, -30, 60]))
    assert found(gains, 20, 20) == pytest.approx(gains, abs=0.2)


def test_a_dead_channel_is_left_out():
    assert found([1, 1, 1, 1, 1, 0], 0, 0) == pytest.approx(np.ones(6), abs=0.1)


def test_channels_that_agree_but_for_their_signs_outvote_a_wrong_look():
    gains = np.array([1, -1, 1, -1, -1, 1])
    assert found(gains, 5, 0) == pytest.approx(gains, abs=0.2)
