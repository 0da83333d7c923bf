"""The edges of the tests for clipped and missing samples."""

import numpy as np
import pytest
from helpers import noise
from stretches import as_stretch

from stapcov.examination.damage import clipped, damage_of, repaired


def with_equal_peaks(count, peak):
    """Noise, in which the I of some samples is the `peak`. Their Q differ, and so do their magnitudes."""
    cube = noise(0, 2, 8, 50)
    cube.real[0, 0, :count] = peak
    return cube


@pytest.mark.parametrize("rail", [5, -5])
@pytest.mark.parametrize(("count", "marked"), [(7, 0), (8, 8)])
def test_eight_samples_on_either_rail_are_clipped(rail, count, marked):
    assert clipped(as_stretch(with_equal_peaks(count, rail))).sum() == marked


def test_the_top_level_of_a_converter_is_no_rail_if_the_next_is_as_common():
    cube = with_equal_peaks(10, 5)
    cube.real[1, 0, :10] = 4.5
    assert not clipped(as_stretch(cube)).any()


def test_the_exact_peaks_of_a_few_echoes_among_zeros_are_not_clipped():
    cube = np.zeros((2, 8, 50), complex)
    cube[..., 20] = 1
    cube[..., 30] = 0.1 * noise(0, 2, 8)
    assert not clipped(as_stretch(cube)).any()


@pytest.mark.parametrize(("missing", "is_filled"), [(8, True), (9, False)])
def test_a_bin_that_lacks_half_is_filled_in_and_one_that_lacks_more_is_blank(missing, is_filled):
    X = noise(0, 16, 60)
    X[np.r_[0:16:2, 1][:missing], 30] = np.nan
    snapshot = repaired(as_stretch(X.reshape(2, 8, 60))).X[:, 30]
    assert (snapshot != 0).tolist() == [is_filled] * 16


def test_estimates_are_warned_of_lost_samples_but_not_of_a_channel_that_drops_out():
    cube = noise(0, 3, 8, 60)
    cube[1, :, 10:20] = 0
    cube[1, 3, 40] = 0
    (finding,) = damage_of(as_stretch(cube))
    assert finding.found == "Some samples are missing, as in range bin 40."
