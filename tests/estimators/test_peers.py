"""The baselines and peers, against independent solvers and their definitions."""

import numpy as np
import pytest
from helpers import assert_close, clutter, draw, reference, sample_covariance

import stapcov

both_regimes = pytest.mark.parametrize("X", [draw(clutter(2, 8), K) for K in (10, 50)], ids=["K<p", "K>p"])


@pytest.mark.parametrize("case", reference("tabasco"))
def test_tabasco_agrees_with_its_authors_toolbox(case):
    result = stapcov.estimate(case["snapshots"], "tabasco:window={window},max_bandsize={max_bandsize}".format(**case))
    assert np.abs(result.covariance - case["covariance"]).max() < 1e-10
    assert (result.details["beta"], result.details["k"]) == (pytest.approx(case["beta"], abs=1e-10), case["k"])
    assert result.bandsize == case["k"] - 1


@pytest.mark.parametrize("case", reference("stein"))
def test_spiked_agrees_with_donoho_and_gavish(case):
    result = stapcov.estimate(case["snapshots"], f"spiked:noise={case['noise_power']}")
    vectors = np.linalg.eigh(sample_covariance(case["snapshots"]))[1]
    assert np.abs(result.covariance - (vectors * np.sort(case["eigenvalues"])) @ vectors.conj().T).max() < 1e-10


@both_regimes
def test_diagonal_loading(X):
    result = stapcov.estimate(X, "diagonal-loading:load=3")
    assert_close(result.covariance, sample_covariance(X) + 3 * result.noise_power * np.eye(16))


@both_regimes
@pytest.mark.parametrize("rank", [0, 3, 10])
def test_rank_constrained(X, rank):
    values, vectors = np.linalg.eigh(sample_covariance(X))
    kept = np.where(np.arange(16) >= 16 - rank, np.maximum(values, 2), 2)
    result = stapcov.estimate(X, f"rank-constrained:rank={rank},noise=2")
    assert_close(result.covariance, (vectors * kept) @ vectors.conj().T)


@both_regimes
def test_ledoit_wolf(X):
    S = sample_covariance(X)
    target = np.trace(S) / 16 * np.eye(16)
    variance = sum(np.linalg.norm(np.outer(x, x.conj()) - S) ** 2 for x in X.T) / X.shape[1] ** 2
    rho = min(1, variance / np.linalg.norm(S - target) ** 2)
    assert_close(stapcov.estimate(X, "ledoit-wolf").covariance, (1 - rho) * S + rho * target)


@both_regimes
def test_tyler_is_a_fixed_point_whose_shape_ignores_each_snapshots_power(X):
    def shape(X):
        result = stapcov.estimate(X, "tyler")
        return result.covariance * 16 / np.trace(result.covariance), result.details["shrinkage"]

    found, rho = shape(X)
    terms = [np.outer(x, x.conj()) / (x.conj() @ np.linalg.solve(found, x)) for x in X.T]
    again = (1 - rho) * 16 * np.mean(terms, axis=0) + rho * np.eye(16)
    assert 0 < rho < 1
    assert_close(found, again * 16 / np.trace(again), 1e-8)
    assert_close(shape(X * np.geomspace(1, 1e4, X.shape[1]))[0], found, 1e-8)
