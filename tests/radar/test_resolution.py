"""Cells, folds, grids and notches, against figures that are worked out by hand."""

import numpy as np
import pytest

from stapcov import StapcovError
from stapcov.radar.arrays import checked
from stapcov.radar.geometry import Geometry
from stapcov.radar.notch import half_width, measure_notch
from stapcov.radar.resolution import azimuth_axis, doppler_axis, nearest_to_look
from stapcov.radar.steering import Grid

LINE = Geometry(range(4), range(10), 0.5)


def table(vectors, angles):
    return checked("steering", (vectors, angles), (len(vectors), 1), range(len(vectors)), [0])


def test_a_cell_is_one_over_the_aperture_and_a_lattice_folds():
    assert (doppler_axis(LINE).cell, doppler_axis(LINE).period) == pytest.approx((0.1, 1))
    assert (azimuth_axis(LINE).cell, azimuth_axis(LINE).period) == pytest.approx((0.5, 2))
    assert azimuth_axis(Geometry([0, 1, 3], [0], 0.5)).cell == pytest.approx(0.5)
    assert azimuth_axis(Geometry(range(4), [0], 0.4)).period == 0


def test_of_azimuths_that_look_alike_the_nearest_to_the_look_is_given():
    behind = Geometry(range(4), [0], 0.5, look=170)
    assert nearest_to_look(behind, np.array([20.0, 160])).tolist() == [160, 160]
    angles = np.arange(-90, 91.0)
    sparse = table(np.exp(2j * np.pi * np.outer(range(4), np.sin(np.radians(angles)))), angles)
    measured = Geometry(range(4), [0], 1, table=sparse, look=25)
    assert nearest_to_look(measured, np.array([-30.0, 30])) == pytest.approx([30, 30], abs=0.03)


def test_a_table_is_sorted_by_its_angles_which_must_be_two_or_more_and_distinct():
    assert table([[1, 2, 3]], [10, -10, 0]).vectors.tolist() == [[2, 3, 1]]
    for angles in ([0], [0, 5, 5]):
        with pytest.raises(StapcovError, match="distinct angles"):
            table(np.ones((2, len(angles))), angles)


@pytest.mark.parametrize(
    ("dopplers", "has_gaps"),
    [
        (0.125 * np.arange(5), False),
        (0.135 * np.arange(5), True),
        (0.135 * np.arange(4), False),
        ([0, 0.4, 0.1, 0.3, 0.2], False),
    ],
)
def test_a_grid_of_five_or_more_has_gaps_beyond_steps_of_1_3_cells(dopplers, has_gaps):
    assert ("doppler" in Grid(LINE, dopplers, [0]).gaps()) == has_gaps


def test_two_channels_have_no_beam_to_fall_between():
    assert not Grid(Geometry(range(2), [0], 0.5), [0], [-90, -80, -70, 80, 90]).gaps()


def test_a_notch_is_the_run_around_the_deepest_blind_step():
    blind = np.array([1, 1, 0, 0, 1, 0, 0, 0, 0, 1], bool)
    loss = np.array([0.1, 0.05, 1, 1, 0.2, 1, 0.01, 1, 1, 0.1])
    assert half_width(blind, loss) == pytest.approx(0.15)
    assert half_width(np.ones(10, bool), loss) == 0.5 and half_width(np.zeros(10, bool), loss) == 0
    assert measure_notch(np.full(10, 0.1)) == (0.5, 0)
