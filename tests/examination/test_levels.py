"""Gains over the channels and over range: from where they count, and what their remedies leave."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close, noise
from stretches import as_stretch

from stapcov.examination.levels import channel_level, range_level


def with_gain(gain_db):
    return noise(0, 3, 16, 100) * np.array([1, 10 ** (gain_db / 20), 1])[:, None, None]


@pytest.mark.parametrize(("gain_db", "count"), [(9, 0), (11, 1), (-9, 0), (-11, 1)])
def test_a_channel_is_odd_from_10_db_however_many_bins_are_blank(gain_db, count):
    cube = np.pad(with_gain(gain_db), [(0, 0), (0, 0), (0, 150)])
    assert len(list(channel_level(as_stretch(cube)))) == count


def test_a_channel_that_is_levelled_is_levelled_in_its_calibration_too():
    sample = as_stretch(with_gain(20), gains=np.array([1, 10, 1j]))
    (finding,) = channel_level(sample)
    levelled = finding.remedy(sample)
    factors = levelled.cube[:, 0, 0] / sample.cube[:, 0, 0]
    assert factors == pytest.approx([1, 0.1, 1], rel=0.1)
    assert_close(levelled.plane.geometry.gains, factors * [1, 10, 1j])


def step_of(ratio):
    return np.where(np.arange(200) < 150, 1.0, ratio)


@pytest.mark.parametrize(("ratio", "count"), [(3.9, 0), (4.1, 1)])
def test_a_floor_is_uneven_from_6_db(ratio, count):
    assert len(list(range_level(step_of(ratio), np.ones(200, bool)))) == count


def test_each_stretch_is_levelled_by_the_gains_of_its_own_bins():
    (finding,) = range_level(step_of(100), np.ones(200, bool))
    cube = noise(0, 2, 4, 200)
    recorded = replace(as_stretch((cube * np.sqrt(step_of(100)))[..., 120:]), first_bin=120)
    assert_close(finding.remedy(recorded).cube, cube[..., 120:])
