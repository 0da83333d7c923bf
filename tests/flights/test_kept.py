"""What a result of `targets` keeps for `track`."""

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone
from scipy.io import savemat

import stapcov

POSITIONS = np.array([[0, 0, 900], [0, 100, 901.0]])


@pytest.mark.parametrize("stored", [POSITIONS, POSITIONS.T])
def test_the_platform_of_its_own_cpi_is_kept_whichever_way_round_it_is_stored(stored, tmp_path):
    variables = {"cube": noise(0, 2, 2, 4, 60), "platform_position": stored, "boresight": 91, "time_s": [5.0, 7.0]}
    savemat(tmp_path / "a.mat", variables | {"platform_velocity": np.zeros((5, 3))})
    result = stapcov.targets(tmp_path / "a.mat", cpi=1, axes="cpi,channel,pulse,range")
    assert result["flight/platform_position"].tolist() == [0, 100, 901] and result["flight/boresight"] == 91
    assert result["flight/time_s"] == 7 and np.isnan(result["flight/platform_velocity"]).all()


def test_the_ridge_is_the_grounds_and_a_strong_mover_makes_none():
    result = stapcov.targets(ridge_cube(0, 100))
    dopplers, azimuths = result["flight/ridge_doppler"], result["flight/ridge_azimuth"]
    strongest = result["flight/ridge_power"] > 0.1 * result["flight/ridge_power"].max()
    assert strongest.sum() > 8 and np.isnan(result["flight/time_s"])
    np.testing.assert_allclose(dopplers[strongest], 0.25 * np.sin(np.radians(azimuths[strongest])), atol=0.005)

    cube = noise(1, 6, 16, 100)
    cube[..., 50] += tone(0.3, 0, 40)
    assert not len(stapcov.targets(cube)["flight/ridge_doppler"])
