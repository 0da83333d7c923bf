"""A bin's typical power, and the noise that is added to a cube with none."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, noise
from stretches import as_stretch

from stapcov.examination.noise import added_noise, bin_powers


@pytest.mark.parametrize("pulses", [4, 5])
def test_a_bins_power_is_the_median_of_its_live_elements(pulses):
    cube = noise(0, 3, pulses, 10)
    cube[1:] = 0
    assert_close(bin_powers(as_stretch(cube)), np.median(np.abs(cube[0]) ** 2, axis=0))


def test_added_noise_spares_a_dead_channel_and_differs_from_stretch_to_stretch():
    cube = np.zeros((2, 4, 30), complex)
    cube[0, :, 10] = 1
    stretch = as_stretch(cube)
    add_noise = added_noise(stretch, bin_powers(stretch), None)
    first = add_noise(stretch).cube
    later = add_noise(replace(stretch, first_bin=30)).cube
    assert first[0].all() and not first[1].any()
    assert (first[0] != later[0]).all()
