"""The ridge that `targets` keeps, against simulated ground at a Doppler of 0.25 sin(azimuth)."""

import numpy as np
import pytest
from helpers import noise, ridge_cube, tone

import stapcov
from stapcov.detection.plane import Plane
from stapcov.radar.geometry import Geometry
from stapcov.sliding.for_tracks import kept_for_tracks

GROUND = ridge_cube(0, 100)


def ridge_of(cube):
    opened = stapcov.open_cube(cube)
    kept = kept_for_tracks(opened, Plane(Geometry(opened.channels, opened.pulses, 0.5)))
    return {name.removeprefix("flight/ridge_"): dataset.values for name, dataset in kept.items()}


def with_a_nan(cube):
    spoilt = cube.copy()
    spoilt[2, 3, 50] = np.nan
    return spoilt


@pytest.mark.parametrize(
    "cube",
    [
        GROUND,
        with_a_nan(GROUND),
        GROUND * (np.arange(100) != 50),
        GROUND * np.where(np.arange(100) == 50, 1e-200, 1),
        GROUND + tone(-0.4, 20, 80)[..., None] * (np.arange(100) == 50),
        GROUND + tone(0, 40, 50)[:, :1, None] * noise(1, 16, 100),
    ],
    ids=["plain", "a_nan", "a_blank_bin", "a_faint_bin", "a_strong_mover", "a_jammer"],
)
def test_the_points_lie_on_the_ridge(cube):
    ridge = ridge_of(cube)
    errors = ridge["doppler"] - 0.25 * np.sin(np.radians(ridge["azimuth"]))
    assert len(errors) == 16 and np.median(np.abs(errors)) < 0.002 and np.abs(errors).max() < 0.02
    assert (ridge["range_bin"] == 49.5).all()


def test_a_dead_channel_still_leaves_a_ridge():
    assert len(ridge_of(GROUND * (np.arange(6) != 5)[:, None, None])["doppler"]) == 16


@pytest.mark.parametrize("cube", [noise(0, 6, 16, 100), GROUND[:1], GROUND[:, :1], GROUND[..., :11]])
def test_noise_and_cubes_that_are_too_small_give_no_points(cube):
    assert len(ridge_of(cube)["doppler"]) == 0
