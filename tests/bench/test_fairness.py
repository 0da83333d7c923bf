"""Each trial of `pd` measures what a lone mover would meet."""

import numpy as np
import pytest
from helpers import EVEN, changed, noise, scene_keys, tone
from scipy.stats import binomtest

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


def searched_with(estimator):
    def find(cube):
        result = stapcov.targets(cube, estimator=estimator)
        return zip(result["range_bin"], result["doppler"], result["azimuth"], strict=True)

    return find


def finds_alone(find, ground, range_bin, doppler, snr_db, rng):
    cube = ground.copy()
    cube[..., range_bin] += np.exp(2j * np.pi * rng.random()) * tone(doppler, 0, snr_db, SHAPE)
    return any(abs(at - range_bin) <= 1 and abs(f - doppler) < 0.09 and abs(az) < 22 for at, f, az in find(cube))


@pytest.mark.parametrize("dopplers", [DOPPLERS[1:], DOPPLERS], ids=["one Doppler", "many"])
@pytest.mark.parametrize("ground", GROUNDS)
def test_pd_agrees_with_movers_injected_one_to_a_cube(ground, dopplers):
    cube, trials, rng = stapcov.simulate(GROUNDS[ground]), 8 // len(dopplers), np.random.default_rng(0)
    result = stapcov.pd(cube, snr=19, doppler=dopplers, trials=trials, estimator=["auto", "efa"], detector=textbook)
    assert result["cubes/range_bin"].shape == (8, 1)
    movers = list(zip(result["cubes/range_bin"][:, 0], np.take(dopplers, result["cubes/condition"][:, 0]), strict=True))
    for find, found in zip((searched_with("auto"), searched_with("efa"), textbook), result["found"], strict=True):
        alone = np.mean([finds_alone(find, np.asarray(cube), *mover, 19, rng) for mover in movers])
        interval = binomtest(found.sum(), 8).proportion_ci(method="wilson")
        assert interval.low - 1e-9 <= alone <= interval.high + 1e-9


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
