"""The short windows of pulses, and the links between neighbouring pulses."""

import numpy as np
import pytest
from helpers import noise, ridge_cube
from stretches import as_stretch

from stapcov.examination.links import Links, _Model
from stapcov.examination.windows import PulseWindows


def test_a_window_that_spans_a_gap_in_time_is_not_used_unless_all_do():
    def even(times):
        return PulseWindows(as_stretch(noise(0, 8, 9, 20), pulse_times=np.array(times))).even.tolist()

    assert even([0, 1, 2, 3, 4, 6, 7, 8, 9]) == [True, True, True, False, False, True, True]
    assert even([0, 1, 3, 4, 6, 7, 9, 10, 12]) == [True] * 7


def test_a_few_spikes_stay_out_of_the_covariance():
    cube = ridge_cube(0, 100, shape=(4, 16))
    clean = PulseWindows(as_stretch(cube)).spectrum[0]
    cube[:, 8, ::10] += 30 * noise(1, 4, 10)
    assert PulseWindows(as_stretch(cube)).spectrum[0][:4] == pytest.approx(clean[:4], rel=0.2)


GROUND = ridge_cube(0, 100, power=1e4, shape=(6, 16))


def phase_error(cube):
    """The standard error of a usual link's phase, which grows with what the model leaves of the clutter."""
    return np.sqrt(np.median(Links(as_stretch(cube)).fit.variances))


def with_a_hit_pulse(cube):
    return cube + 300 * noise(1, *cube.shape) * (np.arange(16) == 12)[:, None]


def with_phase_noise(cube):
    return cube * np.exp(0.3j * np.random.default_rng(0).standard_normal((16, 1)))


@pytest.mark.parametrize("spoil", [with_a_hit_pulse, with_phase_noise])
def test_a_defect_does_not_blunt_the_model_of_the_sound_links(spoil):
    assert phase_error(spoil(GROUND)) == pytest.approx(phase_error(GROUND), rel=0.2)


def test_spikes_hardly_move_the_model_of_the_links():
    def nats_of_a_sound_link(cube):
        model = _Model(np.stack([cube[:, :-1], cube[:, 1:]]))
        return model.cost(np.stack([GROUND[:, [4]], GROUND[:, [5]]])).nats

    is_spike = np.random.default_rng(0).random((16, 100)) < 0.01
    spiky = GROUND + 300 * noise(1, 6, 16, 100) * is_spike
    assert nats_of_a_sound_link(spiky) == pytest.approx(nats_of_a_sound_link(GROUND), abs=1)
