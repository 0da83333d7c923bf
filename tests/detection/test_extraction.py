"""Extracting and measuring returns in white noise of a known level, where the answers have closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ridge_cube, tone
from made_returns import DOPPLER_CELL, PLANE, flat_background, stretch_of

import stapcov
from stapcov.detection.cfar import os_factor, os_level
from stapcov.detection.climbing import climb
from stapcov.detection.labels import Labeller
from stapcov.detection.measuring import returns_of
from stapcov.detection.pilot import pilot_of
from stapcov.detection.ridge import Ridge
from stapcov.detection.tapers import hann, kaiser
from stapcov.detection.training import Block, Trainer, nearest
from stapcov.estimators.registry import ESTIMATORS

WHITE = stapcov.Estimate(np.eye(96, dtype=complex), 1.0)


def measured(*echoes):
    """The returns of a cube without noise that has these (bin, 6 x 16 samples) echoes."""
    cube = np.zeros((6, 16, 40), complex)
    for column, samples in echoes:
        cube[..., column] += samples
    stretch, gains = stretch_of(cube), WHITE.structure.gains(PLANE.beams)
    ratios = WHITE.structure.amf(PLANE.beams, stretch.X, gains)
    background = replace(flat_background(), stretch=stretch, ratios=ratios, is_known=True, reference=np.zeros(40, bool))
    return returns_of(Block(range(8, 40), np.empty(0), False, lambda: WHITE), gains, background)


@pytest.mark.parametrize(("doppler", "azimuth"), [(0.2345, 17.3), (-0.499, -41), (0.485, 3)])
def test_a_climb_ends_on_the_echo(doppler, azimuth):
    echo = 1j * tone(doppler, azimuth, 30).reshape(96, 1)
    start = PLANE.grid_points(*PLANE.nearest(PLANE.points(np.array([doppler]), np.array([azimuth]))))
    fitted = climb(WHITE.structure, PLANE, start, echo)
    assert fitted.points[0] == pytest.approx([doppler, np.sin(np.radians(azimuth))], abs=1e-5)
    assert fitted.statistics == pytest.approx(1000) and fitted.echoes == pytest.approx(echo, abs=1e-3)


@pytest.mark.parametrize(("snr_db", "rows"), [(11.5, 1), (11.4, 0)])
def test_a_return_between_four_beams_crosses_at_its_threshold(snr_db, rows):
    found = measured((20, tone(0.25 + DOPPLER_CELL / 4, np.degrees(np.arcsin(1 / 12)), snr_db)))
    assert found.range_bin.tolist() == [20] * rows
    assert found.margin_db == pytest.approx([snr_db - 10 * np.log10(14)] * rows, abs=1e-3)
    assert found.loss_db == pytest.approx([0] * rows, abs=1e-6)


def test_two_echoes_a_cell_apart_are_parted_and_leave_no_sidelobe():
    found = measured((20, tone(0.2, 0, 35)), (20, 1j * tone(0.2 + 1.2 * DOPPLER_CELL, 0, 32)), (9, tone(-0.3, 9, 50)))
    order = np.argsort(found.doppler)
    assert found.doppler[order] == pytest.approx([-0.3, 0.2, 0.275], abs=5e-4)
    assert found.snr_db[order] == pytest.approx([50, 35, 32], abs=0.1)


def test_an_echo_that_comes_late_has_a_positive_epoch():
    late = tone(0.2, 0, 40) * np.linspace(0, 1, 16)
    found = measured((20, late))
    strongest = found[found.snr_db == found.snr_db.max()]
    assert 0.15 < strongest.epoch < 0.3 and strongest.doppler + strongest.drift == pytest.approx(0.2, abs=0.003)


@pytest.mark.parametrize(("flank", "expected"), [(0, 0), (0.1, np.pi / 11), (0.9, 1)])
def test_the_sidelobes_of_a_return_follow_from_its_flank(flank, expected):
    found = measured((20, tone(0.25, 0, 25)), (19, flank * tone(0.25, 0, 25)))
    assert found.sidelobes[found.range_bin == 20] == pytest.approx(expected, abs=1e-3)


def test_the_ordered_statistic_gives_the_mean_and_the_rate_that_was_asked_for():
    powers = np.random.default_rng(0).exponential(3, (40_000, 12))
    levels = os_level(powers.copy(), 0.75)
    assert levels.mean() == pytest.approx(3, rel=0.01)
    assert np.mean(powers > os_factor(12, 0.75, 0.01) * levels[:, None]) == pytest.approx(0.01, rel=0.05)


def test_the_tapers_are_numpys_on_even_places():
    for ours, theirs in (
        (hann(np.arange(5.0, 14)), np.hanning(11)[1:-1]),
        (kaiser(np.arange(5.0, 14), 8), np.kaiser(19, 8)[1::2]),
    ):
        assert ours[:, 0] == pytest.approx(theirs / np.linalg.norm(theirs))


def test_the_nearest_clean_bins_train_and_the_weakest_movers_make_up_the_number():
    censored = np.array([0, 5, 9, 0, 2, 0, 0])
    assert nearest(np.arange(7), censored, 4, 3, 1).tolist() == [3, 5, 6]
    assert nearest(np.arange(7), censored, 4, 7, 6).tolist() == [0, 1, 3, 4, 5, 6]


@pytest.mark.parametrize(("clean", "is_starved"), [(10, False), (9, True)])
def test_a_block_trains_beyond_its_guards_and_is_starved_under_half_of_its_bins(clean, is_starved):
    censored = np.ones(60)
    censored[6:22], censored[22 : 22 + clean] = 0, 0
    trainer = Trainer(ESTIMATORS["diagonal-loading"](), K=20, guard=2, block=10)
    censored[:8] = 1
    block = trainer(stretch_of(ridge_cube(0, 60)), censored)[1]
    assert block.training.tolist() == list(range(22, 22 + clean)) and block.starved == is_starved


def test_the_ridge_explains_a_building_and_no_mover_beside_it():
    stretch = stretch_of(ridge_cube(0, 300, power=100))
    ridge = Ridge(PLANE, pilot_of(stretch, np.arange(300)))
    on_the_ridge, dopplers = 0.25 * np.sin(np.radians(20)), np.array([0, 0.3, 1.5, 6]) * DOPPLER_CELL
    snapshots = np.column_stack([tone(on_the_ridge + offset, 20, 50).ravel() for offset in dopplers * [1, 0, 1, 1]])
    explained = ridge.explains(PLANE.points(on_the_ridge + dopplers, np.full(4, 20.0)), snapshots)
    assert explained[0] == pytest.approx(1, abs=0.1) and explained[1] > 1 and (explained[2:] < 0.5).all()

    dopplers = np.array([0, 0.25, 0.4])
    assert Labeller(20).blind(ridge, dopplers, np.array([0.1, 0.009, 1])).tolist() == [True, True, False]
