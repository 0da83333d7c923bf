import numpy as np
import pytest
from helpers import SCENES, assert_close, clutter, draw, reference, sample_covariance
from literal import algorithm_1

import stapcov
from stapcov.estimators.banding.solver import band


def banded_part(X, options, channels=1, name="banded-spiked"):
    result = stapcov.estimate(X, f"{name}:noise=1,repair=none,{options}", channels)
    return result, result.covariance - np.eye(len(X))


@pytest.mark.parametrize("case", reference("one_pass"))
def test_one_pass_agrees_with_hierband(case):
    result, banded = banded_part(case["snapshots"], f"mu={case['mu']}")
    assert np.abs(banded - case["banded"]).max() < 1e-10
    assert result.bandsize == case["bandsize"]


@pytest.mark.parametrize("case", reference("optimum"))
def test_passes_converge_to_the_optimum(case):
    result, banded = banded_part(case["snapshots"], f"mu={case['mu']},tol=1e-10")
    assert np.abs(banded - case["banded"]).max() < 1e-4
    assert result.details["duality_gap"] < 1e-10
    assert 1 < result.details["passes"] < 10


@pytest.mark.parametrize("case", reference("optimum"))
def test_the_gap_bounds_the_distance_from_the_optimal_objective(case):
    S, mu = sample_covariance(case["snapshots"]), case["mu"]

    def objective(B):
        norms = [2 * np.sum(np.abs(np.diag(B, lag)) ** 2) for lag in range(len(B) - 1, 0, -1)]
        groups = (np.dot(2 * ell / np.arange(ell, 0, -1) ** 2, norms[:ell]) for ell in range(1, len(B)))
        return np.linalg.norm(B - S) ** 2 / 2 + mu * sum(map(np.sqrt, groups))

    result, banded = banded_part(case["snapshots"], f"mu={mu}")
    assert 0 < 1 - objective(case["banded"]) / objective(banded) <= result.details["duality_gap"] < 1e-2


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_the_printed_algorithm(seed):
    rng = np.random.default_rng(seed)
    X = draw(clutter(2, rng.integers(2, 14), 10), rng.integers(3, 60), seed)
    mu = 10 ** rng.uniform(-2, 1)
    assert_close(banded_part(X, f"mu={mu}")[1], algorithm_1(sample_covariance(X), mu), 1e-12)


def test_the_default_is_the_papers_rule_in_the_datas_units():
    X = draw(clutter(2, 10, 3), 40) * 1e-7
    result = stapcov.estimate(X)
    mu = 3 * result.noise_power * np.sqrt(np.log(20) / 40)
    assert result.details["mu"] == pytest.approx(mu, rel=1e-12, abs=0)
    assert_close(result.covariance, algorithm_1(sample_covariance(X), mu) + result.noise_power * np.eye(20))


@pytest.mark.parametrize(
    ("name", "options", "position"),
    [
        ("block-banded", "mu=2", np.tile(np.arange(9), 3)),
        ("banded-spiked", "mu=2,band_order=interleaved", np.arange(27).reshape(9, 3).T.ravel()),
    ],
)
def test_other_groupings(name, options, position):
    X, lag = draw(clutter(3, 9, 10), 30), np.abs(np.subtract.outer(position, position))
    result, banded = banded_part(X, options, 3, name)
    expected = algorithm_1(sample_covariance(X), 2, lag)
    assert_close(banded, expected)
    assert result.bandsize == lag[np.abs(expected) > 1e-12].max() < lag.max()


@pytest.mark.parametrize("bandsize", [0, 1, 4, 9])
@pytest.mark.parametrize("seed", range(3))
def test_the_bandsize_of_a_banded_matrix_is_recovered(bandsize, seed):
    lag = np.abs(np.subtract.outer(range(60), range(60)))
    truth = np.eye(60) + 0.5 * np.clip(1 - lag / (bandsize + 1), 0, None)
    assert stapcov.estimate(draw(truth, 20_000, seed)).bandsize == bandsize


@pytest.mark.parametrize("tol", [None, 1e-9])
def test_a_batch_gives_what_its_problems_give_alone(tol):
    norms = np.random.default_rng(0).exponential(size=(5, 30)) * np.geomspace(10, 0.1, 30)
    norms[1], mu = 0, np.array([0.1, 1, 0, 1e3, 0.5])
    for index, together in enumerate(band(norms, mu, tol)):
        (alone,) = band(norms[index : index + 1], mu[index : index + 1], tol)
        assert_close(together.taper, alone.taper, 1e-13)
        assert together.passes == alone.passes


def test_extreme_penalties():
    X = draw(clutter(1, 12), 40)
    S = sample_covariance(X)
    assert_close(banded_part(X, "mu=0")[1], S)
    assert_close(banded_part(X, "mu=1e9")[1], np.diag(S.diagonal()))


def test_repair_raises_eigenvalues_to_the_noise_power_and_says_so():
    X = draw(clutter(4, 16, 1e4), 12)
    left = stapcov.estimate(X, "banded-spiked:noise=1,mu=300,repair=none")
    values, vectors = np.linalg.eigh(left.covariance)
    assert values[0] < 0 and "not positive definite" in " ".join(left.warnings)
    repaired = stapcov.estimate(X, "banded-spiked:noise=1,mu=300")
    assert_close(repaired.covariance, (vectors * np.maximum(values, 1)) @ vectors.conj().T)
    assert repaired.details["repaired"] == np.sum(values < 1) and "Repair" in repaired.warnings[0]


def test_a_wide_band_is_explained_in_the_summary_and_is_no_warning(cli):
    cli("simulate --range-bins 200 -o a.h5 --scene", SCENES / "airborne.yaml")
    summary = cli("estimate a.h5 --K 161").err
    other = int(cli("estimate a.h5 --K 161 -e banded-spiked:band_order=interleaved").rows[0]["bandsize"])
    assert "Warning" not in summary and f"interleaved it is {other}, or {other // 4} pulses" in summary
