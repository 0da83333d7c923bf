"""Each raise of a threshold, on backgrounds whose answer is known."""

import numpy as np
import pytest
from made_returns import PLANE, flat_background

from stapcov.detection.raises import Returns, along_range, leftovers, straddle, within_bin
from stapcov.detection.response import RangeResponse

BEAM = np.array([4]), np.array([6])
POINT = PLANE.grid_points(*BEAM)
OVERSAMPLED = RangeResponse(0.5)


def raise_at(background, column=20):
    return along_range(background, BEAM, np.array([column]))[0]


def test_along_range_only_the_excess_over_chance_counts_twice():
    background = flat_background(response=OVERSAMPLED)
    assert raise_at(background) == 1
    background.ratios[4, 6, 10:31] = 5  # Bins 2 to 10 away are 18 neighbours, of which 9 are independent.
    background.ratios[4, 6, [9, 19, 20, 21, 31]] = 1000
    assert raise_at(background) == pytest.approx(1 + 2 * (5 - 1 - 1.2 / 3))


def test_a_mover_among_the_neighbours_counts_as_six_medians_and_a_censored_one_not_at_all():
    background, without = (flat_background(response=OVERSAMPLED, censored=bins) for bins in ((), (24, 25)))
    for each in (background, without):
        each.ratios[4, 6, [24, 25]] = 1e6
    assert raise_at(background) == pytest.approx(1 + 2 * (28 / 18 - 1 - 0.4))
    assert raise_at(without) == 1


@pytest.mark.parametrize(("neighbours", "is_raised"), [(2, False), (3, True)])
def test_at_the_edge_only_bins_inside_count_and_three_are_needed(neighbours, is_raised):
    background = flat_background(response=OVERSAMPLED, censored=range(2 + neighbours, 40))
    background.ratios[:] = 5
    assert (raise_at(background, 0) > 1) == is_raised


@pytest.mark.parametrize("offset", [-0.4, 0.2, 0.45])
def test_a_sinc_between_bins_is_placed_and_not_raised_by_its_sidelobes(offset):
    background = flat_background(censored=[20])
    background.ratios[4, 6] = 1e4 * np.sinc(np.arange(40) - 20 - offset) ** 2
    assert straddle(background, BEAM, np.array([20]))[1] == pytest.approx(offset, abs=1e-4)
    assert raise_at(background) == 1


def raises_in_bin(background, residual, points=POINT, ratios=(50.0,)):
    found = Returns(np.full(len(points), 20), points, np.array(ratios))
    return within_bin(background, found, np.repeat(residual[..., None], len(points), axis=2))


def test_a_loud_line_through_a_return_raises_it_and_one_beside_it_does_not():
    for line, expected in ((np.s_[3:6], 7), (np.s_[:, 5:8], 7), (np.s_[20:23, :2], 1), (np.s_[2:7, 4:9], 1)):
        residual = np.ones((32, 12))
        residual[line] = 7
        assert raises_in_bin(flat_background(), residual) == pytest.approx(expected, rel=0.15 * (expected > 1))


@pytest.mark.parametrize(("level", "expected"), [(1.5, 1), (1.6, 1.6)])
def test_a_line_must_be_loud_beyond_chance(level, expected):
    """That along Doppler has 3 x 27 points, so 20 cells, and 2.5 standard errors are 0.56."""
    assert raises_in_bin(flat_background(), np.full((32, 12), level)) == pytest.approx(expected)


@pytest.mark.parametrize(("count", "is_raised"), [(4, False), (5, True)])
def test_five_returns_in_one_line_raise_each_other(count, is_raised):
    points = PLANE.grid_points(4 + 5 * np.arange(count), np.full(count, 6))
    raised = raises_in_bin(flat_background(), np.ones((32, 12)), points, [50.0] * count)
    assert raised == pytest.approx(1 + 200 / 20.25 if is_raised else 1, rel=0.1)


@pytest.mark.parametrize(
    ("marks", "expected"),
    [
        ({"strong": [20]}, [1, 7]),
        ({"censored": [20, 21]}, [1, 7]),
        ({"censored": [19, 20]}, [1, 7]),
        ({"censored": [20]}, [7, 7]),
    ],
)
def test_the_strongest_return_of_a_strong_or_walking_echo_is_not_raised_by_its_own_bin(marks, expected):
    points = PLANE.grid_points(np.array([4, 20]), np.array([6, 1]))
    raised = raises_in_bin(flat_background(**marks), np.full((32, 12), 7.0), points, [900.0, 50.0])
    assert raised == pytest.approx(expected)


def test_a_stronger_return_leaves_its_errors_at_its_doppler_and_at_its_azimuth_in_its_own_bin():
    points = PLANE.grid_points(np.array([4, 4, 20, 20, 4]), np.array([6, 1, 6, 10, 1]))
    powers = np.array([1e6, 100, 100, 100, 100])
    left = leftovers(PLANE, Returns(np.array([20, 20, 20, 20, 21]), points, powers), powers)
    assert left == pytest.approx([0, 10**3.3, 10**2.3, 0, 0])
