import numpy as np
import pytest
from helpers import assert_close, sample_covariance

import stapcov

RADAR = {"frequency": 299_792_458, "prf": 400, "speed": 100, "range_start": 1e7}
SCENE = {
    "channels": 3,
    "pulses": 6,
    "noise_power_db": 0,
    "radar": RADAR,
    "clutter": {"power_db": 20, "motion": "gaussian", "velocity_spread": 5},
}
SCENE["array"] = {"elements_per_channel": 1, "transmit_elements": 3}
LEVEL = {"spread_db": 0, "water": 0, "scatterers": 0}


def terrain(bins, seed=0, **changes):
    return stapcov.simulate(
        SCENE | {"model": "terrain", "terrain": LEVEL} | changes, range_bins=bins, seed=seed
    ).snapshots()


def test_level_ground_far_away_is_the_flat_model():
    assert_close(sample_covariance(terrain(3000)), stapcov.simulate(SCENE, range_bins=1).true_covariance(), 0.06)


def test_looking_down_narrows_the_doppler_of_the_ground():
    steep = {"radar": RADAR | {"range_start": 1000, "sample_rate": 1e12}, "terrain": LEVEL | {"altitude": 800}}
    one = {"array": {"elements_per_channel": 1, "transmit_elements": 1}, "clutter": {"power_db": 40, "motion": "none"}}
    slower = stapcov.simulate(SCENE | one | {"radar": RADAR | {"speed": 60}}, range_bins=1).true_covariance()
    assert_close(sample_covariance(terrain(3000, **steep, **one))[:6, :6], slower[:6, :6], 0.06)


@pytest.mark.parametrize(
    "changes", [{"spread_db": 8}, {"water": 0.5, "patch_degrees": 60}, {"scatterers": 30, "scatterer_db": 25}]
)
def test_patches_water_and_scatterers_make_bins_uneven(changes):
    level, uneven = (np.mean(abs(terrain(400, terrain=LEVEL | each)) ** 2, axis=0) for each in ({}, changes))
    assert np.log(uneven).std() > 1.3 * np.log(level).std()


def test_a_mover_is_where_the_truth_says(cli):
    mover = {"range_bin": 3, "azimuth": 30, "speed": 20, "bearing": 150, "snr_db": 100}
    scene = SCENE | {"model": "terrain", "radar": RADAR | {"range_start": 1000, "sample_rate": 1e15}, "movers": [mover]}
    with stapcov.simulate(
        scene | {"terrain": LEVEL | {"altitude": 600}, "random_movers": {"count": 2}}, range_bins=9, output="a"
    ) as cube:
        x = cube.snapshots(3)[:, 0]
    truth = stapcov.read_result("a.h5")
    # The platform closes at 100 sin 30°, the mover at 20 cos 60°, and the line of sight has a cosine of 0.8.
    doppler, azimuth = 2 * (50 + 10) * 0.8 / 400, np.degrees(np.arcsin(0.4))
    assert (truth["truth/doppler"][0], truth["truth/azimuth"][0]) == pytest.approx((doppler, azimuth))
    assert_close(x / x[0], stapcov.steering_vectors(3, 6, [doppler], [azimuth]).ravel(), 1e-2)
    assert np.vdot(x, x).real == pytest.approx(1e10, rel=0.01) and len(truth["truth/snr_db"]) == 3
    assert truth.attrs["prf"] == 400 and "no one covariance" in cli("plot a.h5", status=1).err
