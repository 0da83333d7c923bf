"""Each trial of `pd` measures what a lone mover would meet."""

import numpy as np
import pytest
from helpers import EVEN, assert_close, changed, noise, scene_keys, tone

import stapcov
from stapcov.bench.detectors import STRETCH_BINS
from stapcov.bench.grounds import Simulation
from stapcov.bench.plan import Plan, free_bins
from stapcov.scenes.resolving import resolve_scene
from stapcov.sliding.stretches import Stretches

SHAPE, BINS = (4, 8), 160
TERRAIN = changed(
    scene_keys("slow_movers", channels=4, pulses=8, range_bins=BINS),
    {"random_movers": {"count": 0}, "array": {"transmit_elements": 4}, "terrain": {"scatterers": 3}},
)
ROAD = {"count": 8, "step": 4, "first_bin": 60, "doppler": 0.4, "azimuth": 0, "least_snr_db": 20, "most_snr_db": 24}
GROUNDS = {"even": changed(TERRAIN, EVEN), "terrain": TERRAIN, "road": TERRAIN | {"roads": [ROAD]}}
DOPPLERS = -0.35, 0.4


def textbook(cube):
    """The AMF at broadside, with the sample covariance of all bins but the nearest five, and no censoring."""
    X = cube.reshape(-1, cube.shape[2])
    steering = np.column_stack([tone(doppler, 0, 0, cube.shape[:2]).ravel() for doppler in DOPPLERS])
    total, rows = X @ X.conj().T, []
    for at in range(X.shape[1]):
        near = X[:, max(0, at - 2) : at + 3]
        weights = np.linalg.solve((total - near @ near.conj().T) / X.shape[1], steering)
        statistics = abs(X[:, at] @ weights.conj()) ** 2 / np.sum(steering.conj() * weights, axis=0).real
        rows += [(at, doppler, 0) for doppler in np.compress(statistics > 18, DOPPLERS)]
    return rows


def test_pd_gives_each_mover_a_cube_of_its_own_and_the_fate_that_a_search_of_that_cube_gives():
    ground, cubes = stapcov.simulate(GROUNDS["road"]), []

    def recording(cube):
        cubes.append(cube)
        return []

    result = stapcov.pd(ground, snr=[3, 28], doppler=DOPPLERS, trials=1, estimator="auto", detector=recording)
    assert result["cubes/range_bin"].shape == (4, 1) and result["found"][0].ravel().tolist() == [0, 1, 0, 1]
    for cube, (range_bin,), (condition,) in zip(
        cubes, result["cubes/range_bin"], result["cubes/condition"], strict=True
    ):
        doppler, snr_db = DOPPLERS[condition // 2], (3, 28)[condition % 2]
        added = cube - np.asarray(ground)
        echo = added[..., range_bin]
        assert np.flatnonzero(added.any(axis=(0, 1))).tolist() == [range_bin]
        assert_close(echo * abs(echo[0, 0]) / echo[0, 0], tone(doppler, 0, snr_db, SHAPE), 1e-4)
        assert (range_bin in stapcov.targets(cube)["range_bin"]) == (snr_db == 28)


def test_movers_that_share_a_cube_would_train_the_textbook_detector():
    flags = dict(snr=[18, 30], doppler=0.4, trials=8, detector=textbook)
    alone, crowded = (stapcov.pd(noise(0, *SHAPE, BINS), **flags, spacing=spacing) for spacing in (None, 40))
    assert alone["pd"].ravel().tolist() == [1, 1] and not alone.warnings
    assert crowded["pd"].ravel()[0] == 0 and "in doubt" in crowded.warnings[0]


def test_no_stretch_of_the_chain_is_long_enough_to_hold_two_movers():
    for range_bins in range(2 * STRETCH_BINS, 4 * STRETCH_BINS, 37):
        cube = stapcov.open_cube(np.ones((1, 2, range_bins), complex))
        assert Stretches.of(cube, None, None, 128, 33, 32).longest < STRETCH_BINS


@pytest.mark.parametrize("slots", [1, 3, 7])
def test_movers_keep_their_spacing_and_avoid_the_bins_that_are_taken(slots):
    taken, blank = np.arange(100, 280, 3), np.arange(400) < 20
    free = free_bins(blank, taken, 1)
    plan, rng = Plan([0.3], [0], [20], 3000, slots, 0), np.random.default_rng(0)
    bins = np.array([plan.deal(cube, free, rng)[1].range_bin for cube in range(plan.cubes - 1)])
    assert np.diff(np.sort(bins)).min(initial=400) >= len(free) // slots
    assert set(bins.ravel()) == set(range(20, 98)) | set(range(280, 400))


def test_beside_a_road_the_ideal_detector_finds_every_strong_mover():
    road = ROAD | {"count": 25, "first_bin": 30}
    scene = TERRAIN | {"model": "airborne", "roads": [road], "range_bins": 260}
    result = stapcov.pd(scene=scene, snr=30, doppler=0.4, trials=30, estimator="optimum")
    bins = result["cubes/range_bin"]
    assert result["pd"].item() == 1 and bins.shape[1] > 1 and not ((bins >= 28) & (bins <= 128)).any()


def test_on_terrain_the_ideal_detector_knows_each_bins_own_covariance():
    scene = changed(TERRAIN, {"terrain": {"spread_db": 10, "scatterers": 30, "scatterer_db": 25}})
    assert stapcov.pd(scene=scene, snr=0, trials=16, estimator="optimum")["false_rows"].item() < 3


@pytest.mark.parametrize(
    "changes",
    [
        {"radar": {"oversampling": 3}},
        {"pulse": {"shape": "chirp", "samples": 24, "bandwidth": 3e6}},
        {"pulse": {"shape": "sinc", "bandwidth": 3e6}},
    ],
    ids=["oversampled", "chirp", "sinc"],
)
def test_in_a_scene_with_a_pulse_an_echo_peaks_at_its_snr_and_is_shaped_as_the_scenes_own(changes):
    quiet = changed(TERRAIN, changes, {"clutter": {"power_db": -100}, "array": {"gain_error_db": 0}})
    seen = []
    result = stapcov.pd(scene=quiet, snr=100, trials=1, detector=lambda cube: seen.append(cube) or [])
    at = result["cubes/range_bin"].item()
    target = {"range_bin": at, "azimuth": 0, "doppler": 0.25, "power_db": 100 - 10 * np.log10(32)}
    own = Simulation(resolve_scene(quiet | {"targets": [target]}), 1).draw(0).X
    amplitudes = np.linalg.norm(seen[0].reshape(32, -1), axis=0)
    assert amplitudes[at] == pytest.approx(1e5, rel=1e-4)
    assert amplitudes == pytest.approx(np.linalg.norm(own, axis=0), abs=10)


def test_pd_runs_on_a_chirped_scene_and_on_a_random_one():
    chirped = changed(TERRAIN, {"pulse": {"shape": "chirp", "samples": 24, "bandwidth": 5e6}})
    result = stapcov.pd(scene=chirped, snr=[0, 30], doppler=0.4, trials=2, estimator=["auto", "optimum"])
    assert result["pd"].reshape(2, 2).tolist() == [[0, 1]] * 2 and result.attrs["range_bins"] == BINS - 23
    drawn = stapcov.pd(scene="random", seed=8, snr=30, trials=1, detector=lambda cube: [])
    assert drawn.config["scene"]["structure_seed"] == 8
