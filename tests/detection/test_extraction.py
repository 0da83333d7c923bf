"""Extracting and measuring returns in white noise of a known level, where the answers have closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone
from made_returns import DOPPLER_CELL, PLANE, flat_background, returns, stretch_of

import stapcov
from stapcov.detection import chain
from stapcov.detection.background import Cfar
from stapcov.detection.cfar import os_factor, os_level
from stapcov.detection.climbing import FROM_NEARBY, climb
from stapcov.detection.labels import Labeller
from stapcov.detection.measuring import returns_of
from stapcov.detection.pilot import pilot_of
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.ridge import Ridge
from stapcov.detection.screening import Screened
from stapcov.detection.statistics import matched_filter
from stapcov.detection.tapers import hann, kaiser
from stapcov.detection.training import Block, Trainer, nearest
from stapcov.detection.types import Stretch
from stapcov.estimators.registry import ESTIMATORS
from stapcov.radar.geometry import Geometry

WHITE = stapcov.Estimate(np.eye(96, dtype=complex), 1.0)


def measured(*echoes, estimate=WHITE, level=1):
    """The returns of a cube without noise that has these (bin, 6 x 16 samples) echoes."""
    cube = np.zeros((6, 16, 40), complex)
    for column, samples in echoes:
        cube[..., column] += samples
    stretch, gains = stretch_of(cube), estimate.structure.gains(PLANE.beams)
    ratios = estimate.structure.amf(PLANE.beams, stretch.X, level * gains)
    background = replace(flat_background(), stretch=stretch, ratios=ratios, is_known=True, reference=np.zeros(40, bool))
    background.levels[:] = level
    return returns_of(Block(range(8, 40), np.empty(0), False, lambda: estimate), gains, background)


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


def test_one_step_suffices_where_doppler_and_azimuth_are_coupled():
    """Beside a ridge the peak is a slanted ellipse."""
    ground = ridge_cube(0, 2000).reshape(96, -1)
    structure = stapcov.Estimate(ground @ ground.conj().T / 2000, 1.0).structure
    true = np.array([[0.06, 0.0]])
    fitted = climb(structure, PLANE, true + 0.06 * PLANE.cells, tone(0.06, 0, 30).reshape(96, 1), FROM_NEARBY)
    assert PLANE.apart(fitted.points, true).max() < 0.006


def test_the_second_return_of_a_bin_is_judged_by_the_level_too():
    found = measured((20, tone(0.25, 0, 10)), (20, tone(-0.25, 30, 5)), level=0.1)
    assert found.snr_db == pytest.approx([20, 15], abs=0.01)


def test_the_weaker_of_a_close_pair_keeps_the_margin_that_it_had_when_it_was_found():
    first, second = tone(0.2, 0, 35), tone(0.2 + DOPPLER_CELL, 0, 30)
    found = measured((20, first), (20, second * np.exp(-15j / 16 * np.pi)))
    assert len(found) == 2
    assert found.margin_db[1] < found.snr_db[1] - 10 * np.log10(14) - 1


def test_what_a_strong_return_leaves_is_cancelled_like_any_echo_in_that_beam():
    weak = tone(0.25, np.degrees(np.arcsin(2 / 3)), 0).reshape(96, 1)
    jammed = stapcov.Estimate(np.eye(96) + 9 * weak @ weak.conj().T, 1.0)
    found = measured((20, tone(0.25, 0, 57)), (20, 100 * weak.reshape(6, 16)), estimate=jammed)
    assert found.loss_db[1] == pytest.approx(-10, abs=0.01)
    assert found.margin_db[1] == pytest.approx(30 - 20 * np.log10(np.sqrt(14) + np.sqrt(1000 / 10)), abs=0.05)


def explained(cube, doppler, azimuth):
    """How well the ridge of a cube explains an ideal echo."""
    ridge = Ridge(PLANE, pilot_of(stretch_of(cube), np.arange(cube.shape[2])))
    point = PLANE.points(np.array([doppler]), np.array([azimuth], float))
    return ridge.explains(point, tone(doppler, azimuth, 30).reshape(96, 1))[0]


def test_neither_the_skirt_of_a_notch_nor_faint_ground_is_ridge():
    line = tone(0.125, 0, 0)[..., None] * noise(1, 300)
    assert explained(noise(0, 6, 16, 300) + 100 * line, 0.125, 0) > 0.9
    assert explained(noise(0, 6, 16, 300) + 100 * line, 0.125 + DOPPLER_CELL, 0) == 0
    assert explained(noise(0, 6, 16, 300) + line, 0.125, 0) == 0


def test_a_direction_that_is_quieter_than_noise_makes_no_ridge_of_the_others():
    X = noise(0, 96, 300)
    basis = np.linalg.qr(np.column_stack([tone(doppler, 0, 0).ravel() for doppler in np.linspace(0.1, 0.3, 6)])).Q
    X -= 0.99 * basis @ (basis.conj().T @ X)
    assert not Ridge(PLANE, pilot_of(stretch_of(X.reshape(6, 16, -1)), np.arange(300))).exists


@pytest.mark.parametrize(("pulses", "expected"), [(16, [1, 0, 1]), (1, [0, 0, 1])])
def test_without_a_ridge_zero_doppler_is_clutter_if_it_is_resolved_and_so_is_the_notch(pulses, expected):
    plane = Plane(Geometry(range(6), range(pulses), 0.5))
    stretch = Stretch(noise(0, 6 * pulses, 200), 0, range(200), plane, RangeResponse())
    found = returns((5, 0.01, 0, 30), (6, 0.02, 0, 30), (7, 0.3, 0, 30), loss_db=np.array([0, -19, -21]))
    assert Labeller(20)(stretch, Ridge(plane, pilot_of(stretch, np.arange(200))), found).clutter.tolist() == expected


def background_of(censored, bandwidth=1.0):
    stretch, no_bin = stretch_of(noise(0, 6, 16, 60), RangeResponse(bandwidth)), np.zeros(60, bool)
    blocks = [Block(range(60), np.arange(20), False, lambda: WHITE)]
    screened = Screened(stretch, np.zeros(60), censored, no_bin, no_bin)
    return Cfar(0.01, (-180, 180), 20)(screened, blocks, matched_filter(stretch, blocks))


def test_oversampled_bins_count_for_fewer_and_censored_ones_are_no_reference():
    assert background_of(np.zeros(60), 0.5).usual_factor == pytest.approx(os_factor(30, 0.75, 1e-3 / 384))
    assert background_of(1.0 * (np.arange(60) >= 10)).reference.sum() == 10


def test_returns_tell_nothing_of_the_ground_where_movers_have_trained_the_filter():
    blocks = [Block(range(30), None, False, None), Block(range(30, 40), None, True, None)]
    margins_db = chain._telling_margins_db(blocks, replace(flat_background(), usual_factor=140))
    assert margins_db.tolist() == [10] * 30 + [np.inf] * 10
