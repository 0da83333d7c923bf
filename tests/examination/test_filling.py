"""Filled samples, against the conditional mean of a dense covariance."""

import numpy as np
import pytest
from helpers import assert_close, noise, ridge_cube, tone
from stretches import as_stretch

from stapcov.detection.pilot import fit_pilot
from stapcov.examination import filling


def test_combs_give_the_blocks_of_the_inverse_covariance():
    ground = as_stretch(ridge_cube(0, 20, shape=(3, 48)))
    model = fit_pilot(ground.plane, ground.X).model
    assert 2 * model.span < 48  # Else each comb has one tooth.
    gaps = filling._gaps(np.random.default_rng(0).random((144, 4)) < 0.3)
    inverse = np.linalg.inv(model.matrix())
    for gap, block in zip(gaps, filling._precisions(model, 48, gaps), strict=True):
        assert_close(block, inverse[np.ix_(gap.rows, gap.rows)], 1e-8)


@pytest.mark.parametrize(("damaged_bins", "expected_power"), [(10, 0), (60, 1)])
def test_samples_that_many_bins_lack_get_noise_of_their_own(damaged_bins, expected_power):
    """The conditional mean of white noise is zero, and a filter would learn that those samples are quiet."""
    X, bad = noise(0, 144, 128), np.zeros((144, 128), bool)
    bad[[5, 60, 61, 130], :damaged_bins] = True
    mended = filling.filled(as_stretch((X * ~bad).reshape(3, 48, 128)), bad).X
    assert np.array_equal(mended[~bad], X[~bad])
    assert np.mean(np.abs(mended[bad]) ** 2) == pytest.approx(expected_power, abs=0.2)


def test_an_echo_is_fitted_only_where_it_stands_out_of_the_noise():
    training = as_stretch(noise(0, 6, 16, 200))
    Z = noise(1, 96, 3)
    echo = tone(0.21, 12, 30).ravel()
    Z[:, 1] += echo
    fitted = filling._echoes(training.plane, fit_pilot(training.plane, training.X).model, Z)
    assert not fitted[:, [0, 2]].any()
    assert_close(fitted[:, 1], echo, 0.2)
