import numpy as np
import pytest
from helpers import noise

import stapcov
from stapcov.sliding.stretches import Stretches, response_of

CUBE = noise(0, 1, 2, 1500)


def stretches_of(cube=CUBE, window=100, block=32, **options):
    """With four guards a side."""
    return Stretches.of(stapcov.open_cube(cube, **options), None, None, window, 4, block)


@pytest.mark.parametrize(
    ("options", "ends"),
    [
        (dict(), [0, 512, 992, 1500]),
        (dict(window=400), [0, 736, 1500]),
        (dict(block=400), [0, 800, 1500]),
        (dict(cube=CUBE[..., :100]), [0, 100]),
    ],
)
def test_stretches_are_about_equal_and_hold_whole_blocks_and_two_windows(options, ends):
    assert stretches_of(**options).ends == ends


def test_a_bin_is_tested_in_the_stretch_that_starts_at_or_before_it():
    assert stretches_of().holding(np.array([0, 511, 512, 1499])).tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize(
    ("index", "first", "stop", "tested"),
    [(0, 0, 592, range(512)), (1, 432, 1072, range(80, 560)), (2, 912, 1500, range(80, 588))],
)
def test_a_stretch_has_margins_as_far_as_the_cube_goes(index, first, stop, tested):
    stretch = stretches_of().read(index)
    assert (stretch.first_bin, stretch.tested) == (first, tested)
    assert np.array_equal(stretch.X, CUBE[0, :, first:stop])
    assert stop - first <= stretches_of().longest <= 512 + 160


def test_a_nan_is_refused_on_request_and_does_not_spoil_the_range_response():
    cube = np.repeat(noise(0, 2, 8, 50), 4, axis=2)
    cube[0, 0, 100] = np.nan
    assert response_of(stapcov.open_cube(cube)).bandwidth < 0.6
    with pytest.raises(stapcov.StapcovError, match="range bin 100"):
        stretches_of(cube, bad_bins="refuse").read(0)
