"""Which returns are one target."""

import numpy as np
import pytest
from made_returns import DOPPLER_CELL, PLANE, returns

from stapcov.detection.chain import target_list
from stapcov.detection.clustering import cluster


def kept(*rows, bandwidth=1, **columns):
    return cluster(PLANE, returns(*rows, **columns), bandwidth).range_bin.tolist()


@pytest.mark.parametrize(("bandwidth", "gap", "rows"), [(1, 1, 1), (1, 2, 2), (0.5, 2, 1), (0.5, 3, 2)])
def test_a_flank_joins_its_peak(bandwidth, gap, rows):
    assert len(kept((50, 0.3, 0, 30), (50 + gap, 0.3, 0, 29), bandwidth=bandwidth)) == rows


@pytest.mark.parametrize(
    ("snr_db", "cells", "rows"), [(40, 0.21, 1), (40, 0.23, 2), (14, 0.58, 1), (14, 0.62, 2), (6, 0.8, 2)]
)
def test_a_weaker_return_may_lie_further_off_in_doppler(snr_db, cells, rows):
    assert len(kept((50, 0.3, 0, 41), (51, 0.3 + cells * DOPPLER_CELL, 0, snr_db))) == rows


@pytest.mark.parametrize(("snr_db", "rows"), [(20, 1), (21, 2)])
def test_a_return_stays_if_it_would_cross_its_threshold_less_a_sidelobe(snr_db, rows):
    """Eight bins from a sinc of amplitude 100, the bound is 1.5 · 100 / (7.5π) = 6.4, and the threshold is 4."""
    assert len(kept((50, 0.3, 0, 40), (58, 0.3, 0, snr_db), sidelobes=1)) == rows


def test_far_off_even_a_return_on_its_threshold_is_its_own():
    assert kept((50, 0.3, 0, 40), (90, 0.3, 0, 12.1), (110, 0.3, 0, 12.1), sidelobes=1) == [50, 110]


@pytest.mark.parametrize(
    ("snrs_db", "bandwidth", "rows"),
    [((30, 29, 28, 29), 1, 1), ((30, 29, 15, 29), 1, 1), ((30, 15, 15, 29), 1, 2), ((30, 29, 15, 29), 0.9, 2)],
)
@pytest.mark.parametrize("direction", [-1, 1])
def test_a_body_runs_on_until_it_dips(snrs_db, bandwidth, rows, direction):
    body = [(50 + direction * index, 0.3, 0, snr_db) for index, snr_db in enumerate(snrs_db)]
    assert len(kept(*body, bandwidth=bandwidth)) == rows


@pytest.mark.parametrize(
    ("image", "rows"),
    [
        ((-0.1, -10, 34), 1),
        ((-0.1, -10, 36), 2),
        ((-0.1, 40, 24), 1),
        ((-0.1, 40, 26), 2),
        ((-0.3, -31.4, 41), 1),
        ((-0.2, -10, 20), 2),
    ],
)
def test_a_faint_mirror_or_harmonic_in_the_same_bin_is_an_image(image, rows):
    assert len(kept((50, 0.1, 10, 50), (50, *image))) == rows
    assert len(kept((50, 0.1, 10, 50), (53, *image))) == 2


@pytest.mark.parametrize(("later", "rows"), [(0.2, 1), (0.1, 2)])
def test_an_echo_that_walks_into_the_next_bin_is_one_row_at_its_joint_doppler(later, rows):
    found = returns((50, 0.3, 0, 40), (51, 0.3 + 0.5 * DOPPLER_CELL, 0, 39), epoch=np.array([0, later]), drift=0.01)
    clustered = cluster(PLANE, found, 1)
    assert len(clustered) == rows and clustered.doppler[0] == pytest.approx(0.31 if rows == 1 else 0.3)


@pytest.mark.parametrize(("other_db", "rows"), [(36, 2), (34, 3)])
def test_the_bin_of_a_strong_echo_keeps_a_sidelobe_of_another(other_db, rows):
    assert len(kept((50, 0.3, 0, 60), (70, -0.4, 0, other_db), (70, 0.3, 0, 30))) == rows


def test_the_list_has_the_rows_of_the_sector_by_their_margins():
    found = returns((10, 0.3, -21, 30), (20, 0.3, -20, 20), (30, 0.3, 5, 25), (40, 0.3, 6, 35), (50, 0.3, np.nan, 22))
    assert target_list(PLANE, found, 1, (-20, 5)).range_bin.tolist() == [30, 50, 20]


def test_a_walk_may_skip_a_bin_and_joins_the_parts_in_one_bin():
    rows = (50, 0.3, 0, 40), (50, 0.3 + 0.5 * DOPPLER_CELL, 0, 35), (52, 0.3 + 0.2 * DOPPLER_CELL, 0, 39)
    assert kept(*rows, epoch=np.array([0, 0, 0.2])) == [50, 52] and kept(*rows) == [50, 50, 52]


def test_such_a_sidelobe_is_placed_less_finely():
    assert kept((50, 0.3, 0, 60), (70, -0.4, 0, 36), (70, 0.3 + 0.6 * DOPPLER_CELL, 0, 30)) == [50, 70]


def test_an_image_is_judged_by_the_powers_before_the_cancellation():
    assert len(kept((50, 0.1, 10, 40), (50, -0.1, -10, 34), loss_db=np.array([-10, 0]))) == 1
