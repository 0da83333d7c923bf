"""What every registered estimator promises."""

import numpy as np
import pytest
from helpers import COVARIANCE_ESTIMATORS, assert_close, clutter, draw, noise

import stapcov
from stapcov.estimators.fitting.training import Training, sliding_trainings
from stapcov.estimators.registry import configure

VARIANTS = ["banded-spiked:noise=refined,tol=1e-8", "tabasco:window=band", "autoregressive:form=time-varying"]
SPECS = [*COVARIANCE_ESTIMATORS, *VARIANTS]
every_estimator = pytest.mark.parametrize("spec", SPECS)
# For what holds after each iteration, and so needs no convergence.
every_estimator_quickly = pytest.mark.parametrize(
    "spec", [spec.replace("sparse-bayes", "sparse-bayes:iterations=3") for spec in SPECS]
)


def assert_covariance(result, p):
    assert result.covariance.shape == (p, p) and result.covariance.dtype == complex
    assert np.array_equal(result.covariance, result.covariance.conj().T)
    assert np.linalg.eigvalsh(result.covariance)[0] > 0
    assert type(result.noise_power) is float and result.noise_power > 0


def random_problem(seed, spec):
    rng = np.random.default_rng(seed)
    channels, pulses = int(rng.integers(1, 7)), int(rng.integers(1, 13))
    K = int(rng.integers(3, 50)) + (channels * pulses if spec == "sample" else 0)
    return draw(clutter(channels, pulses, 10 ** rng.uniform(-1, 5)), K, seed), channels


@every_estimator_quickly
def test_hermitian_positive_definite_and_scale_equivariant(spec):
    for seed in range(12):
        X, channels = random_problem(seed, spec)
        original = X.copy()
        unit = stapcov.estimate(X, spec, channels)
        assert np.array_equal(X, original)
        for power in (1e-18, 1e-14, 1e12):
            scaled = stapcov.estimate(X * np.sqrt(power), spec, channels)
            assert_covariance(scaled, len(X))
            assert_close(scaled.covariance / power, unit.covariance, 1e-8)
            assert scaled.noise_power / power == pytest.approx(unit.noise_power, rel=1e-7)
            assert (scaled.bandsize, scaled.rank) == (unit.bandsize, unit.rank)


@every_estimator
def test_details_are_those_declared_and_runs_repeat(spec):
    X, estimator = draw(clutter(3, 6), 40), configure(spec).estimator
    result = stapcov.estimate(X, spec, 3)
    assert {name: type(value) for name, value in result.details.items()} == estimator.details
    assert (result.taper is not None) == estimator.tapers
    assert np.array_equal(result.covariance, stapcov.estimate(X, spec, 3).covariance)


@every_estimator
@pytest.mark.parametrize("K", [20, 500])
def test_white_noise_keeps_its_power(spec, K):
    # These add the noise power to a matrix that already holds it, by definition.
    expected = 18 if "banded" in spec or spec == "diagonal-loading" else 9
    for seed in range(4):
        result = stapcov.estimate(3 * noise(seed, 16, K), spec, 2)
        assert result.covariance.diagonal().real.mean() == pytest.approx(expected, rel=0.25)
        assert result.noise_power == pytest.approx(9, rel=0.35)


@every_estimator
def test_the_result_is_in_the_datas_units(spec):
    truth = clutter(2, 8)
    result = stapcov.estimate(draw(truth, 2000), spec, 2)
    assert np.trace(result.covariance).real == pytest.approx(np.trace(truth).real, rel=0.25)


@every_estimator
def test_a_dead_channel_and_blank_bins_give_a_warning_and_the_estimate_of_the_rest(spec):
    live = draw(clutter(2, 6), 40)
    X = np.insert(np.insert(live, [6] * 6, 0, axis=0), [3, 9], 0, axis=1)
    result, rows = stapcov.estimate(X, spec, 3), np.r_[:6, 12:18]
    assert_covariance(result, 18)
    assert "Dead channel 1" in result.warnings[0] and "training bins are all zero" in result.warnings[1]
    assert_close(result.covariance[np.ix_(rows, rows)], stapcov.estimate(live, spec, 2).covariance, 1e-8)


DEGENERATE = {
    "one snapshot": (noise(0, 12, 1), 2),
    "two snapshots": (noise(0, 12, 2), 2),
    "one element": (noise(0, 1, 9), 1),
    "no noise": (noise(0, 24, 3) @ noise(1, 3, 60), 3),
    "one tone": (np.exp(0.3j * np.arange(32))[:, None] * noise(1, 1, 20), 2),
    "growing tone": (np.exp((0.2 + 0.3j) * np.arange(64))[:, None] * noise(1, 1, 6), 1),
    "constant": (np.ones((16, 30)), 2),
    "white": (np.eye(16), 4),
    "twin channels": (np.tile(noise(0, 8, 50), (2, 1)), 2),
    "one dead element": (noise(0, 16, 40) * (np.arange(16) != 5)[:, None], 2),
    "one huge bin": (noise(0, 32, 40) * np.r_[1e6, np.ones(39)], 2),
    "imaginary": (1j * noise(0, 16, 40).real, 2),
    "integers": (np.random.default_rng(0).integers(-2, 3, (16, 20), np.int8), 2),
}


@every_estimator
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_data_gives_a_covariance_or_a_remedy(spec, case):
    X, channels = DEGENERATE[case]
    try:
        result = stapcov.estimate(X, spec, channels)
    except stapcov.StapcovError as error:
        assert spec not in ("banded-spiked", "diagonal-loading") and (spec != "auto" or case == "one snapshot")
        assert "Use " in str(error) or "Raise " in str(error)
    else:
        assert_covariance(result, len(X))


@every_estimator_quickly
def test_sharing_work_between_windows_changes_nothing(spec):
    block = draw(clutter(2, 8), 70)
    block[:, 2] *= 1e3  # A 60 dB discrete, which leaves the window.
    for K in (12, 50)[spec == "sample" :]:
        windows = np.arange(K) + np.arange(12)[:, None]
        trainings, estimator = list(sliding_trainings(block, windows, 2)), configure(spec)
        for window, shared, planned in list(zip(windows, trainings, estimator.plan(trainings), strict=True))[3:]:
            assert_close(
                estimator.fit(shared, None, planned).covariance, estimator.fit(Training(block[:, window], 2)).covariance
            )


@pytest.mark.parametrize("spec", ["banded-spiked", "auto"])
def test_data_without_noise_names_the_flag(spec):
    assert "add_noise=" in stapcov.estimate(DEGENERATE["no noise"][0], spec).warnings[0]


@pytest.mark.parametrize(
    ("X", "spec", "channels", "message"),
    [
        (np.ones(4), "spiked", 1, "p x K"),
        (np.ones((4, 0)), "spiked", 1, "p x K"),
        (np.zeros((4, 4)), "spiked", 1, "all zero"),
        (np.full((4, 4), 1 + 1e200j), "spiked", 1, "overflow"),
        (np.array([[1, np.nan, 1]]), "spiked", 1, "column 1"),
        (np.ma.masked_equal([[1, 2]], 2), "spiked", 1, "masked"),
        (np.broadcast_to(1.0, (10**6, 2)), "banded-spiked", 1, "memory"),
        (np.ones((4, 4)), "spiked", 3, "divides p = 4"),
        (np.ones((4, 4)), "spikd", 1, "Did you mean 'spiked'"),
        (np.ones((4, 4)), "banded-spiked:muscale=1", 1, "Did you mean 'mu_scale'"),
        (np.ones((4, 4)), "banded-spiked:mu=-1", 1, "at least 0"),
        (np.ones((4, 4)), "banded-spiked:mu=1,mu_scale=2", 1, "Keep one"),
        (np.ones((4, 4)), "banded-spiked:noise=nan", 1, "positive"),
        (np.ones((4, 4)), "banded-spiked:mu", 1, "no value"),
        (noise(0, 4, 3), "sample", 1, "at least 4"),
        (noise(0, 4, 3), "rank-constrained:rank=4", 1, "at most 3"),
        (noise(0, 4, 9), "autoregressive:order=2", 2, "at most 1"),
    ],
)
def test_bad_requests(X, spec, channels, message):
    with pytest.raises(stapcov.StapcovError, match=message):
        stapcov.estimate(X, spec, channels)


def test_three_axes_and_keyword_options():
    X = draw(clutter(2, 8), 20)
    expected = stapcov.estimate(X, "autoregressive:order=2,load=3", 2)
    found = stapcov.estimate(X.reshape(2, 8, 20), "autoregressive:order=2", load=3)
    assert np.array_equal(found.covariance, expected.covariance) and not found.warnings
    for options, message in (({"order": 1}, "Keep one"), ({"lod": 1}, "Did you mean"), ({"channels": 4}, "has 2")):
        with pytest.raises(stapcov.StapcovError, match=message):
            stapcov.estimate(X.reshape(2, 8, 20), "autoregressive:order=2", **options)


@every_estimator
def test_a_matrix_without_channels_gets_a_warning_where_they_matter(spec):
    X = draw(clutter(2, 8), 40)
    unsaid, one, two = (stapcov.estimate(X, spec, channels) for channels in (None, 1, 2))
    assert ("channels=" in "".join(unsaid.warnings)) == (not np.allclose(one.covariance, two.covariance))
    assert "channels=" not in "".join(one.warnings)
