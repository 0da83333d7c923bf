import numpy as np
import pytest
from helpers import assert_close, noise
from stretches import as_stretch

from stapcov.examination.dimensions import CHANNELS, PULSES, copies, leaving_out, null_space


@pytest.mark.parametrize(("doppler", "words"), [(0, "lost at zero Doppler"), (0.25, "the 16 pulses span only 15")])
def test_only_a_null_at_zero_doppler_is_called_so(doppler, words):
    null = np.exp(2j * np.pi * doppler * np.arange(16))[:, None] / 4
    cube = noise(0, 4, 16, 100)
    (finding,) = null_space(PULSES, as_stretch(cube - null @ (null.conj().T @ cube)))
    assert words in finding.found


def test_fewer_snapshots_than_pulses_show_no_lost_dimension():
    assert not list(null_space(PULSES, as_stretch(noise(0, 2, 64, 20))))


def test_a_copy_is_kept_in_a_stretch_that_has_no_other_channel():
    stretch = as_stretch(noise(0, 1, 8, 20))
    assert leaving_out(CHANNELS, np.array([0]))(stretch) is stretch


def test_an_injected_echo_is_copied_with_the_copys_gain():
    cube = noise(0, 3, 8, 60)
    cube[2] = 2j * cube[0]
    (finding,) = copies(CHANNELS, as_stretch(cube))
    assert_close(finding.distortion(cube, 0, np.arange(60)), cube)
