import gc
import tracemalloc

import numpy as np
import pytest
from helpers import Scene, assert_close, clutter, draw, noise

import stapcov
from stapcov.estimators.auto.floor import floored
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.estimators.structures.banded import covariance_of
from stapcov.support.linalg import swap_axes


@pytest.mark.parametrize(
    ("name", "K", "most_db", "model"),
    [
        ("airborne", 32, 0.14, "stationary"),
        ("airborne_strong", 512, 0.06, "stationary"),
        ("ridge", 32, 0.18, "stationary"),
        ("ridge_array_errors", 32, 0.35, "stationary"),
        ("jammer_discretes", 32, 0.53, "stationary"),
        ("pulse_jitter", 128, 0.8, "time-varying"),
        ("unstructured_spikes", 128, 0.87, "spiked"),
    ],
)
def test_loss_and_choice_of_model(name, K, most_db, model):
    scene = Scene(name)
    X = draw(scene.truth, K)
    result = stapcov.estimate(X, "auto", scene.channels)
    assert scene.loss(X, "auto") < most_db
    assert result.details["model"].startswith(model)
    assert np.trace(result.covariance).real == pytest.approx(np.sum(np.abs(X) ** 2) / K, rel=0.15)
    assert 0.8 < result.noise_power / np.linalg.eigvalsh(scene.truth)[0] < 2


def test_a_long_array_with_few_pulses_is_predicted_across_its_channels():
    scene = Scene("pulse_jitter", channels=24, pulses=4)
    X = draw(scene.truth, 32)
    assert stapcov.estimate(X, "auto", 24).details["model"].startswith("across-channels")
    assert scene.loss(X, "auto") < 1


@pytest.mark.parametrize("name", ["airborne", "ridge"])
@pytest.mark.parametrize("trouble", ["clutter texture", "bin power", "one target", "many targets"])
def test_uneven_bins_and_targets_cost_little(name, trouble):
    scene, rng = Scene(name), np.random.default_rng(1)
    clean = draw(scene.truth, 128)
    X, bins = clean.copy(), rng.choice(128, 6, replace=False)
    if trouble == "clutter texture":
        X = draw(scene.truth - 0.999 * np.eye(256), 128) * np.sqrt(rng.gamma(0.5, 2, 128)) + noise(2, 256, 128)
    elif trouble == "bin power":
        X *= 10 ** rng.uniform(-1, 1, 128)
    elif trouble == "one target":
        X[:, bins] += 10 * scene.steering[:, 15, 10, None]
    else:
        X[:, bins] += 10 * scene.steering[:, rng.integers(21, size=6), rng.integers(21, size=6)]
    assert scene.loss(X, "auto") < scene.loss(clean, "auto") + 0.2
    result = stapcov.estimate(X, "auto", 4)
    if trouble == "bin power":
        assert result.details["bins_weighted"]
        assert np.trace(result.covariance).real == pytest.approx(np.sum(np.abs(X) ** 2) / 128, rel=0.1)
    if trouble == "many targets":
        assert 4 <= result.details["bins_set_aside"] <= 6


@pytest.mark.parametrize(("channels", "pulses"), [(1, 32), (32, 1), (4, 8)])
@pytest.mark.parametrize("K", [2, 3, 8])
def test_a_few_snapshots_already_beat_loading(channels, pulses, K):
    truth = clutter(channels, pulses)
    steering = stapcov.steering_vectors(channels, pulses, np.linspace(-0.5, 0.5, 21), np.linspace(-90, 90, 11))

    def score(spec):
        estimates = (stapcov.estimate(draw(truth, K, seed), spec, channels).covariance for seed in range(5))
        return np.mean([stapcov.scnr(estimate, truth, steering) for estimate in estimates])

    assert score("auto") > score("diagonal-loading")


def test_unevenly_chosen_pulses():
    scene = Scene("ridge")
    rows = np.add.outer(64 * np.arange(4), np.sort(np.random.default_rng(0).choice(64, 40, replace=False))).ravel()
    scene.truth, scene.steering = scene.truth[np.ix_(rows, rows)], scene.steering[rows]
    X = draw(scene.truth, 64)
    assert stapcov.estimate(X, "auto", 4).details["model"].startswith("time-varying")
    assert scene.loss(X, "auto") < 1.5 < 5 < scene.loss(X, "diagonal-loading")


@pytest.mark.parametrize(
    "spec",
    ["auto", "autoregressive", "autoregressive:form=time-varying,order=1", "spiked", "diagonal-loading", "ledoit-wolf"],
)
def test_a_large_estimate_needs_no_matrix_and_leaves_no_garbage(spec):
    X = noise(0, 4, 1001, 24)
    X = X[:, 1:] + 0.9 * X[:, :-1]
    stapcov.estimate(X[:, :20], spec)  # Loads the modules.
    gc.collect(), gc.disable(), tracemalloc.start()
    try:
        stapcov.estimate(X, spec).solve(np.ones(4000))
        left, peak = tracemalloc.get_traced_memory()
    finally:
        gc.enable(), tracemalloc.stop()
    assert peak < 16 * 4000**2 / 2 and left < X.nbytes / 2


@pytest.mark.parametrize("stationary", [True, False])
def test_the_floor_on_windows_comes_near_that_on_the_whole_matrix(stationary):
    X = draw(Scene("ridge", pulses=128).truth, 3 if stationary else 30)
    whitener = LagProducts(Lags([swap_axes(X, 4)], 4)).fit(3, float(stationary))
    before = covariance_of(whitener.matrix())
    result, floor = floored(whitener, 1.0, 1.0)
    after = covariance_of(result.matrix())
    assert (
        result.size < 512 and np.linalg.eigvalsh(before)[0] < 0.7 * floor < 0.75 * floor < np.linalg.eigvalsh(after)[0]
    )
    assert_close(covariance_of(floored(whitener, 0.0, 1.0)[0].matrix()), before, 1e-4)


@pytest.mark.parametrize(("K", "most_db"), [(2, 1.1), (4, 0.8), (32, 0.4)])
def test_a_uniform_array_is_predicted_across_pulses_and_channels(K, most_db):
    scene = Scene("ward")
    X = draw(scene.truth, K)
    assert stapcov.estimate(X, "auto", 18).details["model"].startswith("planar") and scene.loss(X, "auto") < most_db


def test_each_row_of_a_planar_fit_is_a_regression_on_all_windows():
    cube = draw(clutter(7, 6), 5).reshape(7, 6, 5)
    W = LagProducts(Lags([swap_axes(cube.reshape(42, 5), 7)], 7)).fit_planar(2, 3).matrix().reshape(6, 7, 6, 7)
    windows = np.hstack([cube[c : c + 3, n : n + 3].swapaxes(0, 1).reshape(9, 5) for c in range(5) for n in range(4)])
    for channel, start, place in ((0, 0, 6), (3, 2, 7), (6, 4, 8)):
        coefficients = np.linalg.lstsq(windows[:place].T, windows[place], rcond=None)[0]
        row = W[4, channel, 2:5, start : start + 3].ravel()
        assert_close(-row[:place] / row[place], coefficients, 1e-7)
        assert np.count_nonzero(W[4, channel]) == place + 1
