"""Each remedy gives back the samples from before the defect, and touches nothing else."""

import numpy as np
import pytest
from helpers import noise
from receivers import Ground, unbalanced, walk, with_object
from stretches import as_stretch, kinds_found

from stapcov.examination.damage import clipped, repaired
from stapcov.examination.examine import examine_sample
from stapcov.examination.spikes import _outliers, spikes
from stapcov.examination.windows import PulseWindows


def examined(cube):
    """The findings by kind, and the mended stretch."""
    examination = examine_sample(as_stretch(cube))
    return {finding.kind: finding for finding in examination.findings}, examination(as_stretch(cube))


def error_db(mended, cube):
    return 10 * np.log10(np.mean(np.abs(mended - cube) ** 2) / np.mean(np.abs(cube) ** 2))


def test_a_mover_runs_on_through_its_gap():
    cube = Ground(0).cube([(100, 0.3, -30, 60)], power=10)
    damaged = cube.copy()
    damaged[:, 6:9, 100] = np.nan
    assert error_db(repaired(as_stretch(damaged)).cube[:, 6:9, 100], cube[:, 6:9, 100]) < -20


@pytest.mark.parametrize(("copy", "original"), [(1, 6), (6, 1)])
def test_of_two_equal_channels_the_one_out_of_place_is_left_out(copy, original):
    cube = Ground(0).cube()
    cube[copy] = cube[original]
    findings, mended = examined(cube)
    assert findings["channel"].found.startswith(f"Channel {copy} holds a copy of channel {original}")
    assert copy not in mended.plane.numbers[0]


@pytest.mark.parametrize("pulse", [0, 7, 15])
def test_a_pulse_that_is_hit_is_left_out_wherever_it_lies(pulse):
    cube = Ground(0).cube()
    cube[:, pulse] += 20 * noise(3, 8, 320)
    findings, mended = examined(cube)
    assert list(findings) == ["pulse"] and np.setdiff1d(range(16), mended.plane.numbers[1]).tolist() == [pulse]


def test_a_pulse_that_is_recorded_twice_leaves_no_gap_in_time():
    mended = examined(Ground(0).cube()[:, np.r_[:10, 9:15]])[1]
    assert mended.plane.times.tolist() == list(range(15))


def test_correcting_the_phases_moves_no_doppler():
    phases = np.radians([10, -10] * 8) + np.radians(30) * (np.arange(16) >= 15)
    cube = Ground(0).cube()
    recorded = cube * np.exp(1j * phases)[:, None]
    correction = np.angle(np.sum(examined(recorded)[1].cube * recorded.conj(), axis=(0, 2)))
    assert abs(np.polyfit(range(16), correction, 1)[0]) < 1e-6
    assert np.abs(np.diff(correction + phases, 2)).max() < np.radians(2)


def test_one_channel_out_of_balance_is_balanced_alone():
    cube = Ground(0).cube()
    recorded = cube.copy()
    recorded[3] = unbalanced(cube[3], 3, 20)
    mended = examined(recorded)[1].cube
    image = abs(np.vdot(cube[3].conj(), mended[3]) / np.vdot(cube[3], mended[3]))
    assert image < 0.04 and np.array_equal(mended[0], cube[0])


def test_a_limiter_of_the_magnitude_is_found():
    cube = Ground(0).cube()
    too_loud = np.abs(cube) > 70
    limited = np.where(too_loud, 70 * cube / np.abs(cube), cube)
    assert np.array_equal(clipped(as_stretch(limited)), too_loud.reshape(128, -1))


def test_an_echo_that_walks_through_its_bins_is_no_spike():
    ground = Ground(0, pulses=32)
    cube = with_object(ground, np.abs(walk(ground, 11.9) - 0.5) < 0.5, 55)
    assert not spikes(PulseWindows(as_stretch(cube))).any()


def test_an_end_pulse_needs_more_to_count_as_a_spike():
    """Ground that leaks shows at both ends alike, and a spike at one."""
    heights = np.array([[90.0, 90, 9000, 0], [0, 0, 0, 30], [80, 80, 0, 0]])
    predicted = np.array([30.0, 300, 30, 30])
    expected = [[False, True, True, False], [False, False, False, True], [False, True, False, False]]
    assert _outliers(heights, predicted).tolist() == expected


def test_samples_that_a_cube_without_noise_has_lost_are_still_filled_in():
    cube = Ground(0, pulses=32, bins=280).signal()
    cube[:, 5, 100:120] = 0
    assert kinds_found(cube) == ["noise", "missing"]
