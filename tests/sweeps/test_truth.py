"""Which bins a reference covariance rests on, and how a bare matrix divides."""

import numpy as np
import pytest
from helpers import assert_close, noise, sample_covariance

import stapcov
from stapcov.sweeps.agreement import with_noise_power
from stapcov.sweeps.truth import truth_from_array, truth_from_cube

P = 4


def reference(bins, range_bin=None, spare_bins=False):
    return truth_from_cube(stapcov.open_cube(noise(0, 2, 2, bins)), range_bin, spare_bins)


def test_the_reference_is_20p_bins_around_the_one_that_is_asked_for():
    assert reference(200, 70).used_bins == range(30, 110)
    assert reference(200, 3).used_bins == range(80)


def test_it_needs_2p_bins_and_2p_more_if_some_are_spared():
    assert len(reference(2 * P).used_bins) == len(reference(4 * P, spare_bins=True).used_bins) == 2 * P
    with pytest.raises(stapcov.StapcovError, match="p = 4 needs 16"):
        reference(4 * P - 1, spare_bins=True)


def test_blank_bins_do_not_weaken_it():
    cube = noise(0, 2, 2, 60)
    cube[..., 40:] = 0
    root = truth_from_cube(stapcov.open_cube(cube), None, False).root
    assert_close(root @ root.conj().T, sample_covariance(cube[..., :40].reshape(P, -1)))


@pytest.mark.parametrize(("channels", "pulses", "shape"), [(None, None, (1, 6)), (2, None, (2, 3)), (None, 2, (3, 2))])
def test_what_is_not_said_of_a_bare_matrix_follows_from_its_size(channels, pulses, shape):
    assert truth_from_array(np.eye(6), channels, pulses, None, "concatenated").stated.shape == shape


def test_the_lowest_eigenvalue_of_a_small_sample_is_not_taken_for_the_noise():
    X = noise(0, 16, 200)
    truth = truth_from_array(sample_covariance(X), 2, None, None, "concatenated")
    assert with_noise_power(truth, None, True).noise_power == pytest.approx(1, abs=0.1)  # The lowest is about 0.5.
