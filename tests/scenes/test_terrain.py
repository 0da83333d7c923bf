import numpy as np
import pytest
from helpers import assert_close, sample_covariance

import stapcov
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import movers
from stapcov.scenes.resolving import resolve_scene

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


UNEVEN = SCENE | {"model": "terrain", "range_bins": 12, "jitter": {"timing": 0.05, "phase": 5}}
UNEVEN |= {"array": SCENE["array"] | {"phase_error": 10}, "terrain": {"scatterers": 4, "patch_bins": 2}}


def interference(seed=0, **changes):
    return Interference(SceneModel(resolve_scene(UNEVEN | changes)), seed)


def test_the_ideal_detector_knows_each_bins_covariance():
    known = interference()
    rng = np.random.default_rng(0)
    for range_bin in (1, 7, 10):
        draws = np.hstack([known.ground.draw(rng, range(range_bin, range_bin + 1)) for _ in range(1000)])
        assert_close(sample_covariance(draws) + np.eye(18), known.covariance(range_bin), 0.1)


def test_strength_and_slowness_go_by_the_ideal_detector():
    group = {"least_sinr_db": 20, "most_sinr_db": 20, "least_loss_db": 3, "most_loss_db": 9}
    listed = {"range_bin": 3, "azimuth": 4, "speed": 9, "bearing": 0, "sinr_db": 20}
    known = interference(random_movers=group | {"count": 5}, roads=[group | {"count": 4}], movers=[listed])
    echoes = movers(known)
    columns = echoes.range_bin, echoes.azimuth, echoes.doppler, echoes.snr_db
    for index, (range_bin, azimuth, doppler, snr_db) in enumerate(zip(*columns, strict=True)):
        y = known.model.signatures(np.radians(np.full(401, azimuth)), np.r_[doppler, np.linspace(-0.5, 0.5, 400)])
        gains_db = 10 * np.log10(np.sum(y.conj() * np.linalg.solve(known.covariance(range_bin), y), axis=0).real / 18)
        assert snr_db + gains_db[0] == pytest.approx(20)
        assert not 1 <= index <= 5 or 2.99 < gains_db.max() - gains_db[0] < 9.01
    road = echoes[np.arange(6, len(echoes))]
    assert np.diff(road.range_bin).tolist() == [3] * 3 and np.ptp(road.azimuth) <= 0.6 and np.ptp(road.doppler) <= 0.006


def test_oversampled_bins_correlate_and_an_echo_peaks_at_its_power():
    scene = SCENE | {"radar": RADAR | {"oversampling": 2}, "clutter": {"power_db": -100}}
    target = {"range_bin": 1023, "azimuth": 0, "doppler": 0.1, "power_db": 60}
    X = stapcov.simulate(scene, range_bins=2050).snapshots()
    assert X.shape == (18, 2050) and np.mean(abs(X) ** 2) == pytest.approx(1, abs=0.03)
    assert np.mean(X[:, 1:] * X[:, :-1].conj()).real == pytest.approx(2 / np.pi, abs=0.06)
    echo = abs(stapcov.simulate(scene | {"targets": [target]}, range_bins=2050).snapshots()[0, 1021:1026])
    assert echo == pytest.approx(1000 * np.array([0, 0.6126, 1, 0.6126, 0]), abs=4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"roads": [{"count": 5}]}, "as many as fit"),
        ({"random_movers": {"count": 1, "least_loss_db": 3}}, "both least_loss_db and most_loss_db"),
        ({"movers": [{"range_bin": 3, "azimuth": 4, "speed": 9, "bearing": 0}]}, "snr_db or sinr_db"),
    ],
)
def test_movers_that_cannot_be_drawn(changes, message):
    with pytest.raises(stapcov.StapcovError, match=message):
        stapcov.simulate(UNEVEN | changes)


def test_folds_of_range_add_their_ground_and_the_first_may_not_reach_it():
    interval = 299_792_458 / (2 * RADAR["prf"])
    radar = RADAR | {"range_start": 0, "sample_rate": RADAR["prf"] * 4}  # Four bins a pulse interval.
    folded = LEVEL | {"altitude": 0.3 * interval, "folds": 3, "range_exponent": 2}
    scene = resolve_scene(SCENE | {"model": "terrain", "range_bins": 4, "radar": radar, "terrain": folded})
    interference = Interference(SceneModel(scene), 0)
    powers = [interference.covariance(each)[0, 0].real - 1 for each in range(4)]
    ranges = [(1, 2), (1.25, 2.25), (0.5, 1.5, 2.5), (0.75, 1.75, 2.75)]
    assert powers == pytest.approx([sum(100 * (0.5 / each) ** 2 for each in folds) for folds in ranges])
    drawn = interference.draw_clutter(np.random.default_rng(0), np.full(1500, 1))
    assert_close(sample_covariance(drawn) + np.eye(18), interference.covariance(1), 0.08)
