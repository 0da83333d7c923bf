import numpy as np
import pytest
from helpers import Scene, draw, noise, ridge_cube

import stapcov
from stapcov.estimators.fitting.noise import marchenko_pastur_median


@pytest.mark.parametrize(
    ("gamma", "median"), [(0.1, 0.966565147403), (0.25, 0.916004070687), (0.5, 0.830465881581), (1, 0.652775941634)]
)
def test_marchenko_pastur_medians(gamma, median):
    assert marchenko_pastur_median(gamma) == pytest.approx(median, abs=1e-11)


@pytest.mark.parametrize("method", ["median", "refined"])
@pytest.mark.parametrize("K", [4, 16, 100, 199, 200, 201, 1000])
def test_pure_noise_gives_its_power_and_no_rank(method, K):
    results = [stapcov.estimate(3 * noise(seed, 200, K), f"spiked:noise={method}") for seed in range(4)]
    assert np.mean([result.noise_power for result in results]) == pytest.approx(9, rel=0.04)
    assert sum(result.rank for result in results) <= 1


@pytest.mark.parametrize("K", [40, 100, 400])
def test_rank_counts_the_spikes(K):
    X = draw(np.diag([1000.0] * 7 + [1.0] * 93), K)
    assert stapcov.estimate(X).rank == 7


def test_refined_sees_through_clutter_that_fills_the_spectrum():
    X = draw(Scene("ridge").truth, 128)
    assert stapcov.estimate(X, "spiked").noise_power > 20
    assert 0.9 < stapcov.estimate(X, "spiked:noise=refined").noise_power < 1.6


@pytest.mark.parametrize("oversampling", [1.25, 2, 4])
@pytest.mark.parametrize("estimator", ["efa", "jdl"])
def test_oversampled_bins_leave_the_noise_power_right(estimator, oversampling):
    in_band = np.abs(np.fft.fftfreq(240)) <= 0.5 / oversampling
    cube = np.fft.ifft(np.fft.fft(ridge_cube(0, 240, shape=(4, 16))) * in_band) / np.sqrt(in_band.mean())
    for K in (16, 32, 128):
        result = stapcov.detect(cube, estimator=estimator, K=K, range_bin="20:220:40", doppler=0.3, azimuth=0)
        assert abs(10 * np.log10(np.median(result["noise_power"]))) < 1
