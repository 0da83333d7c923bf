"""Slow movers, traffic, and a ridge that moves with range."""

from functools import cache

import numpy as np
import pytest
from helpers import EVEN, changed, clutter, draw, noise, outcomes, ridge_cube, scene_keys, tone

import stapcov
from stapcov.detection import censoring
from stapcov.estimators.auto import settled

SLOW = {"least_sinr_db": 18, "most_sinr_db": 28, "least_loss_db": 3, "most_loss_db": 9}


@cache
def ground(name, count):
    keys = changed(scene_keys(name), EVEN, {"range_bins": 320, "structure_seed": 1})
    movers = (
        {"roads": [keys["roads"][0] | {"count": count}]}
        if name == "road"
        else {"random_movers": SLOW | {"count": count}}
    )
    return stapcov.simulate(changed(keys, movers), seed=1)


@pytest.mark.parametrize(("name", "count"), [("road", 60), ("slow_movers", 32)])
def test_traffic_is_found_only_if_it_is_censored(name, count):
    result = stapcov.targets(ground(name, count))
    found, _, false = outcomes(result)
    assert found >= count - 1 and false <= 3
    held = result["censored"][result["truth/range_bin"]]
    assert held.sum() >= count - 2 and result["censored"].sum() <= count + 4
    assert f"Censored: {result['censored'].sum()} range bins" in repr(result)
    assert outcomes(stapcov.targets(ground(name, count), censor="none"))[0] < (30 if name == "road" else found)


def test_a_road_is_found_under_a_jammer():
    keys = changed(scene_keys("road"), EVEN, {"range_bins": 260, "jammers": [{"azimuth": 25, "power_db": 40}]})
    assert outcomes(stapcov.targets(stapcov.simulate(keys, seed=2)))[0] >= 58


def test_no_movers_bin_trains_a_users_estimator():
    cube, trained = ground("road", 60), set()

    def fit(X, channels, bins):
        trained.update(bins.tolist())
        return stapcov.estimate(X, "autoregressive:order=4", channels)

    result = stapcov.targets(cube, estimator=fit)
    assert len(trained) > 200 and not trained & set(result["bin"][result["censored"]].tolist())


def test_loud_ground_still_trains():
    X = ridge_cube(0, 300, texture=np.random.default_rng(0).gamma(0.5, 2, 300))
    assert stapcov.targets(X)["censored"].sum() <= 3


def test_the_notch_is_as_narrow_as_the_ideal_detectors(monkeypatch):
    keys = changed(scene_keys("slow_movers"), {"model": "airborne", "terrain": {}, "random_movers": {"count": 0}})
    cube = stapcov.simulate(keys, range_bins=200)

    def excess_db():
        result = stapcov.targets(cube)
        y = stapcov.steering_vectors(8, 24, result["look_doppler"], [0])[..., 0]
        ideal = 10 * np.log10(np.sum(y.conj() * np.linalg.solve(cube.true_covariance(), y), axis=0).real / 192)
        blind = np.mean(ideal < -20) / 2, np.mean(ideal < -6) / 2
        assert "m/s over the ground" in repr(result) and blind[0] - 0.01 < result["blind_doppler"][0] < blind[1]
        return np.mean((ideal - result["look_loss_db"][100])[(ideal > -9) & (ideal < -3)])

    assert abs(excess_db()) < 1
    monkeypatch.setattr(settled, "sharp_order", lambda *_: 4)
    assert excess_db() > 2


def test_notch_db_is_the_most_that_a_mover_may_lose():
    every, limited = (
        stapcov.targets(ground("slow_movers", 32), notch_db=limit, keep_clutter=True) for limit in (20, 6)
    )
    assert (every["loss_db"][every["kind"] == "target"] < -6).any()
    assert (limited["kind"][limited["loss_db"] < -6] == "clutter").all() and (limited["kind"] == "target").any()
    assert limited["blind_doppler"][0] > every["blind_doppler"][0]


def test_a_moving_ridge_is_followed_and_rows_keep_their_true_doppler():
    result = stapcov.targets(ground("forward", 12))
    cosine = np.sqrt(1 - (3000 / (3300 + result["bin"] * 299_792_458 / 40.2e6)) ** 2)
    error = (result["doppler_shift"] - 0.8 * cosine + 0.5) % 1 - 0.5
    assert np.ptp(error) < 0.004 and abs(error.mean()) < 0.01 and "Aligned: 320 range bins" in repr(result)
    assert outcomes(result)[0] >= 10 and outcomes(stapcov.targets(ground("forward", 12), align="none"))[0] <= 3


@pytest.mark.parametrize("case", ["noise", "terrain"])
def test_a_cube_with_no_ridge_that_moves_is_left_alone(case):
    cube = noise(0, 4, 16, 300) if case == "noise" else stapcov.simulate(scene_keys("slow_movers"), range_bins=300)
    aligned, plain = (stapcov.targets(cube, align=each) for each in ("auto", "none"))
    assert not aligned["doppler_shift"].any() and aligned.table() == plain.table()


@pytest.mark.parametrize("block", [1, 8])
def test_detect_aligns_and_censors_when_asked(block):
    drift, X = np.linspace(0, 0.3, 200), ridge_cube(0, 200)
    X *= np.exp(2j * np.pi * np.outer(np.arange(16), drift))
    X[..., 60:140:3] += tone(-0.25, 0, 25)[..., None]
    options = dict(estimator="autoregressive:order=5", K=64, block=block, range_bin="96:104", azimuth=0, doppler=-0.25)
    options |= dict(save_weights=True, pfa=1e-5)
    result = stapcov.detect(X, censor="auto", align="auto", **options)
    assert (
        sorted(row["range_bin"] for row in result.table()) == [96, 99, 102] and not stapcov.detect(X, **options).table()
    )
    assert not set(result["training_bins"].ravel()) & set(range(60, 140, 3)) and result["censored"].sum() == 3
    assert np.diff(result["doppler_shift"]) == pytest.approx(0.3 / 199, rel=0.05)
    weights = result["weights"][:, 0, 0]
    assert weights.conj() @ stapcov.steering_vectors(6, 16, [-0.25], [0]).ravel() == pytest.approx(np.ones(8))
    outputs = np.sum(weights.conj() * X.reshape(96, -1).T[96:104], axis=1)
    assert abs(outputs[::3]) == pytest.approx(abs(tone(-0.25, 0, 25)[0, 0]), rel=0.2)


def test_where_too_few_bins_are_left_it_says_so_and_goes_on():
    X, rng = draw(clutter(6, 16, 1000), 150).reshape(6, 16, -1), np.random.default_rng(0)
    movers = [each for each in range(150) if each % 8]
    for each in movers:
        X[..., each] += tone(rng.uniform(-0.5, -0.15), rng.uniform(-60, 60), 25)
    result = stapcov.targets(X)
    assert any("too few to train range bins 0 to 149" in each for each in result.warnings)
    assert len(set(result["range_bin"]) & set(movers)) > 0.9 * len(movers)


def test_a_convoy_of_compressed_pulses_is_found_among_its_own_sidelobes():
    pulse = np.exp(1j * np.pi * 0.5 / 100 * (np.arange(100) - 49.5) ** 2) / 10
    X, rng, starts = ridge_cube(0, 400), np.random.default_rng(0), range(100, 196, 8)
    for start in starts:
        X[..., start : start + 100] += tone(-0.3, 0, rng.uniform(30, 38))[..., None] * pulse * np.exp(1j * start)
    bins = stapcov.targets(X, compress=pulse)["range_bin"]
    assert set(starts) <= set(bins.tolist()) and len(bins) <= 15


def test_a_slow_road_through_the_whole_cube_is_found_by_its_density(monkeypatch):
    keys = changed(scene_keys("road"), EVEN, {"range_bins": 320})
    road = keys["roads"][0] | {"count": 90, "least_loss_db": 6, "most_loss_db": 12}
    cube = stapcov.simulate(keys | {"roads": [road], "structure_seed": 0})
    assert outcomes(stapcov.targets(cube))[0] >= 87
    monkeypatch.setattr(censoring, "_ROAD", np.inf)
    assert outcomes(stapcov.targets(cube))[0] < 45


def test_spiky_terrain_is_not_taken_for_roads(monkeypatch):
    keys = changed(scene_keys("slow_movers"), {"clutter": {"texture_shape": 0.7}, "random_movers": {"count": 0}})
    cubes = [stapcov.simulate(keys | {"structure_seed": seed}, seed=seed) for seed in range(4)]
    censored = sum(stapcov.targets(cube)["censored"].sum() for cube in cubes)
    monkeypatch.setattr(censoring, "_ROAD", 4)
    assert censored < 0.7 * sum(stapcov.targets(cube)["censored"].sum() for cube in cubes)
