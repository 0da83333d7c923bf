import numpy as np
import pytest
from helpers import assert_close, clutter, draw, sample_covariance

import stapcov
from stapcov.estimators.auto.estimator import Auto
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.stationary import fit_stationary, mean_window
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.estimators.structures.dense import Dense
from stapcov.radar.geometry import Geometry
from stapcov.support.linalg import swap_axes


@pytest.mark.parametrize(("width", "steps", "order"), [(3, 7, 3), (1, 11, 5), (4, 1, 0), (2, 9, 0), (2, 2, 1)])
def test_the_mean_window_is_that_of_every_window(width, steps, order):
    Z, size = draw(clutter(steps, width), 50), (order + 1) * width
    naive = np.mean([sample_covariance(Z[at * width :][:size]) for at in range(steps - order)], axis=0)
    assert_close(np.tril(mean_window(swap_axes(Z, steps), width, order)), np.tril(naive))


@pytest.mark.parametrize(("channels", "pulses", "order"), [(3, 9, 4), (8, 48, 12), (1, 5, 0)])
@pytest.mark.parametrize("stagger", [0, 0.2])
def test_its_quick_forms_are_those_of_its_matrix(channels, pulses, order, stagger):
    X = draw(clutter(channels, pulses), 40)
    model, _ = fit_stationary(X, channels, order, False, 0)
    same = stapcov.estimate(X, "autoregressive", channels, order=order, load=0).covariance
    assert_close(model.matrix(), same, 1e-8)
    geometry = Geometry(
        range(channels), range(pulses), 0.5, pulse_times=np.arange(pulses) + stagger * (np.arange(pulses) % 2) + 3
    )
    beams, dense = Beams(geometry.spatial([-20, 5, 40, 0]), geometry.temporal([0.1, -0.3, 0.45, 0])), Dense(same)
    gains, weights = dense.gains(beams), dense.solve(paired(beams.spatial, beams.temporal))
    assert_close(model.gains(beams), gains, 1e-7)
    assert_close(model.amf(beams, X, gains), abs(dense.outputs(beams, X)) ** 2 / gains[..., None], 1e-5)
    outputs, own = model.probe(X[:, :2])(beams.spatial, beams.temporal)
    assert_close(outputs, np.sum(weights.conj() * X[:, [0, 0, 1, 1]], axis=0), 1e-7)
    assert_close(own, gains.diagonal(), 1e-7)


@pytest.mark.parametrize("clutter_db", [30, 70, 100])
@pytest.mark.parametrize("order", [3, 12])
def test_single_precision_changes_no_statistic_that_matters(clutter_db, order):
    X = 1e-25 * draw(clutter(8, 48, 10 ** (clutter_db / 10)), 80)
    model, geometry = fit_stationary(X[:, :64], 8, order, False, 0.1)[0], Geometry(range(8), range(48), 0.5)
    beams = Beams(geometry.spatial(np.linspace(-80, 80, 16)), geometry.temporal(np.arange(96) / 96))
    gains = model.gains(beams)
    exact = abs(model.outputs(beams, X)) ** 2 / gains[..., None]
    assert np.abs(model.amf(beams, X, gains) - exact)[gains > 1e-3 * gains.max()].max() < 0.02


def test_a_search_keeps_the_whole_of_auto_where_pulses_are_not_alike():
    X = draw(clutter(4, 16, 1e4), 128)
    jitter = np.tile(np.exp(0.3j * np.random.default_rng(0).standard_normal(16)), 4)[:, None]
    assert not isinstance(Auto().settled(Training(X, 4)), Auto)
    assert isinstance(Auto().settled(Training(X * jitter, 4)), Auto)
    assert isinstance(Auto().settled(Training(X[:, :20], 4)), Auto)


@pytest.mark.parametrize(("channels", "pulses", "order"), [(4, 2, 1), (3, 12, 5), (8, 48, 9)])
@pytest.mark.parametrize("columns", [5, 49, 200])
def test_the_amf_is_its_formula_for_few_columns_and_for_many(channels, pulses, order, columns):
    """With two pulses the filter's window is the whole snapshot."""
    X = draw(clutter(channels, pulses), 200)
    model, _ = fit_stationary(X, channels, order, False, 0.1)
    beams = Beams(
        np.exp(1j * np.outer(np.arange(channels), [0, 1])), np.exp(1j * np.outer(np.arange(pulses), [0.5, 2]))
    )
    weights = np.linalg.solve(model.matrix(), beams.vectors)
    gains = np.sum(beams.vectors.conj() * weights, axis=0).real
    expected = np.abs(weights.conj().T @ X[:, :columns]) ** 2 / gains[:, None]
    assert_close(model.amf(beams, X[:, :columns], model.gains(beams)).reshape(4, -1), expected, 1e-4)
