"""Bad range bins and bad channels in a whole run."""

import numpy as np
import pytest
from helpers import assert_close, assert_same_results, clutter, draw, write_cube

import stapcov

CUBE = draw(clutter(4, 8, 1e4), 200).reshape(4, 8, -1)


def spoilt(key, value):
    cube = CUBE.copy()
    cube[key] = value
    return cube


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (stapcov.estimate_cube, dict(range_bin="all", K=20)),
        (stapcov.detect, dict(K=20, compress=[1, 1j, -1], remove_mean=True)),
        (stapcov.sweep, dict(K=20, trials=20, metric="residual", estimator="spiked")),
        (stapcov.sweep, dict(K=20, trials=2, estimator="spiked", pulses="0:2")),
    ],
)
def test_a_bad_bin_counts_as_all_zero_and_is_named_once(function, options):
    result = function(spoilt(np.s_[2, 1, [90, 91]], [np.nan, np.inf]), **options)
    assert_same_results(result, function(spoilt(np.s_[..., [90, 91]], 0), **options))
    assert sum("bins 90 to 91" in each and "channel 2, pulse 1" in each for each in result.warnings) == 1


def test_a_gap_longer_than_the_window_does_not_stop_the_run(cli):
    write_cube("a.h5", spoilt(np.s_[..., 60:120], np.nan))
    outcome = cli("estimate a.h5 --range-bin all --K 20 -e spiked")
    assert [row["noise_power"] == "" for row in outcome.rows] == [72 <= index < 108 for index in range(200)]
    assert "no estimate" in outcome.err
    assert not cli("detect a.h5 --K 20 --pfa 1e-9 --plot a.png").rows
    assert "60 to 119" in cli("estimate a.h5 --range-bin 89,90 --K 56 --guard 1 -e sample", status=1).err


@pytest.mark.parametrize("estimator", ["auto", "banded-spiked"])
@pytest.mark.parametrize("fault", [(np.s_[1], 7 - 3j), (np.s_[1, :, 80:110], 0), (np.s_[1, :, 95:], 32767)])
def test_a_stuck_or_partly_dead_channel_is_dead(fault, estimator):
    found, dead = (stapcov.estimate_cube(spoilt(*each), estimator=estimator) for each in (fault, (1, 0)))
    assert_close(found["covariance"], dead["covariance"])
    assert "Dead channel 1: stuck" in found.warnings[0]


def test_a_channel_that_drops_out_raises_no_false_alarm_and_hides_no_target():
    cube = spoilt(np.s_[1, :, 100:110], 0)
    cube[..., 115] += 30 * stapcov.steering_vectors(4, 8, [-0.3], [-36]).reshape(4, 8)
    assert {row["range_bin"] for row in stapcov.detect(cube, K=40, pfa=1e-9, estimator="diagonal-loading").table()} == {
        115
    }
