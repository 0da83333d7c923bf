"""An MTI canceller is named alone, and undone with its own number of stages."""

import numpy as np
import pytest
from helpers import assert_close, ridge_cube
from stretches import as_stretch, kinds_found

from stapcov.examination.examine import examine_sample


def detrended(cube, degree):
    trends = np.vander(np.arange(cube.shape[1]), degree + 1)
    return cube - trends @ np.linalg.pinv(trends) @ cube


@pytest.mark.parametrize("stages", [1, 2])
@pytest.mark.parametrize(("shape", "slope"), [((4, 16), 0), ((4, 32), 0.25), ((8, 16), 0.1)])
def test_the_samples_from_before_a_canceller_come_back_but_for_their_trend(stages, shape, slope):
    cube = ridge_cube(0, 240, shape=shape, slope=slope)
    recorded = as_stretch(np.diff(cube, stages, axis=1))
    examination = examine_sample(recorded)
    assert [finding.kind for finding in examination.findings] == ["dimension"]
    assert_close(detrended(examination(recorded).cube, stages - 1), detrended(cube[:, stages:], stages - 1), 1e-8)


def test_a_lost_pulse_is_still_found_once_the_mean_is_removed():
    cube = np.delete(ridge_cube(0, 240, shape=(8, 17)), 8, axis=1)
    assert kinds_found(cube - cube.mean(axis=1, keepdims=True))[:2] == ["dimension", "timing"]
