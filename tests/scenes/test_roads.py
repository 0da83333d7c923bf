import numpy as np
import pytest
from helpers import EVEN, changed, scene_keys

from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import movers
from stapcov.scenes.resolving import resolve_scene


def road_at_30_degrees(seed, **keys):
    road = {"count": 1, "azimuth": 30, "azimuth_spread": 0, "doppler_spread": 0} | keys
    scene = changed(scene_keys("road", channels=4, pulses=16, range_bins=60), EVEN, {"roads": [road]})
    interference = Interference(SceneModel(resolve_scene(scene)), seed)
    return interference, movers(interference)


@pytest.mark.parametrize("seed", range(4))
def test_a_roads_loss_is_that_at_its_own_azimuth(seed):
    interference, road = road_at_30_degrees(seed, least_loss_db=4, most_loss_db=7)
    dopplers = np.r_[road.doppler, np.linspace(-0.5, 0.5, 400)]
    gains = interference.gains(road.range_bin[0], np.full(401, 30), dopplers)
    assert 3.9 < 10 * np.log10(gains.max() / gains[0]) < 7.1


def test_a_roads_own_doppler_counts_from_the_ground_at_its_azimuth():
    interference, road = road_at_30_degrees(0, least_doppler=0.5)
    assert (road.doppler[0] - interference.model.ground_doppler(np.radians(30))) % 1 == pytest.approx(0.5, abs=0.005)
