import numpy as np
import pytest
from made_scans import Flight, arc, straight
from scipy.linalg import block_diag, expm
from scipy.stats import chi2, multivariate_normal

from stapcov.radar.platform import Platform
from stapcov.tracking import kalman
from stapcov.tracking.kalman import Gaussian
from stapcov.tracking.measurement import expect
from stapcov.tracking.motion import motion_matrices, turning_transitions
from stapcov.tracking.smoothing import Motions, smoothed_tracks
from stapcov.tracking.types import Trail

# Singer's model on one axis, with the module's 12 s and its jolts of 0.05 s.
DRIFT = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -1 / 12]])
DENSITY = np.diag([0, 0.1, 2 / 12])


def van_loan(seconds):
    both = expm(np.block([[-DRIFT, DENSITY], [np.zeros((3, 3)), DRIFT.T]]) * seconds)
    transition = both[3:, 3:].T
    return np.kron(transition, np.eye(2)), np.kron(transition @ both[:3, 3:], np.eye(2))


def trails_of(flight, scans, paths):
    """Each mover has its own row in every scan."""
    trails, count = [], len(scans)
    for mover, path in enumerate(paths):
        true = np.array([flight.measure(path, time)[2] for time in flight.times])
        seen = np.array([scan.rows.measured[mover, 2] for scan in scans])
        closing = seen + flight.folds[0] * np.rint((true - seen) / flight.folds[0])
        trails.append(Trail(np.arange(count), mover + len(paths) * np.arange(count), closing, 99))
    return trails


def squared_errors(tracks, truth):
    """The normalised error squared of each entry."""
    errors = tracks.states - truth[tracks.scan, tracks.track]
    return np.vecdot(errors, np.linalg.solve(tracks.covariances, errors[..., None])[..., 0])


@pytest.mark.parametrize("seconds", [0.03, 1.0, 40.0])
def test_the_motion_is_singers(seconds):
    for found, expected in zip(motion_matrices(seconds), van_loan(seconds), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-11)


def test_a_turning_transition_drives_the_arc():
    path = arc(0, 0, 20, 30, 4)
    after = turning_transitions(7.0, np.radians([-4]))[0] @ np.r_[*path(0), 0, 0]
    np.testing.assert_allclose(after[:4], np.r_[path(7.0)])


def test_the_jacobian_is_the_derivative_of_the_measurement():
    platform, state = Platform.level([10, 20, 3e3], [30, 90, -4], 70), np.array([9e3, 5e3, 12, -20, 0, 0])
    steps = 1e-3 * np.eye(6)
    slopes = (expect(state + steps, platform).values - expect(state - steps, platform).values) / 2e-3
    np.testing.assert_allclose(expect(state, platform).jacobian, slopes.T, rtol=1e-5, atol=1e-12)


def test_filter_and_smoother_give_the_conditional_gaussian():
    rng = np.random.default_rng(0)
    transition, jacobian, measured = rng.standard_normal((4, 4)), rng.standard_normal((2, 4)), rng.standard_normal(2)
    first, noise = Gaussian(rng.standard_normal((1, 4)), 2 * np.eye(4)[None]), 0.3 * np.eye(2)
    predicted = kalman.predict(first, transition, 0.1 * np.eye(4))
    innovation = measured - predicted.mean @ jacobian.T
    second = kalman.update(predicted, innovation, jacobian[None], noise)
    smoothed = kalman.smooth(first, transition, predicted, second)

    # The measurement is linear in the first state, the process noise and its own noise.
    weights = np.hstack([jacobian @ transition, jacobian, np.eye(2)])
    sources = block_diag(2 * np.eye(4), 0.1 * np.eye(4), noise)
    spread, shared = weights @ sources @ weights.T, (sources @ weights.T)[:4]
    np.testing.assert_allclose(smoothed.mean[0], first.mean[0] + shared @ np.linalg.solve(spread, innovation[0]))
    np.testing.assert_allclose(smoothed.covariance[0], 2 * np.eye(4) - shared @ np.linalg.solve(spread, shared.T))
    assert kalman.log_density(innovation, spread) == pytest.approx(multivariate_normal(cov=spread).logpdf(innovation))


def test_a_straight_path_without_noise_comes_out_exact():
    paths = [straight(18e3, 300, -22, 17), straight(21e3, -200, 3, -30)]
    flight = Flight(noise=0, errors=np.array([1e-2, 1e-6, 1e-4]))
    scans = flight.scans(paths)
    tracks = smoothed_tracks(scans, trails_of(flight, scans, paths), 16)
    np.testing.assert_allclose(tracks.states, flight.truth(paths)[tracks.scan, tracks.track], rtol=0, atol=1e-3)


def random_path(rng, times, agility):
    """A draw of Singer's model, which goes straight on for a moment around each time."""
    transition, noise = van_loan(1.0)
    states = [np.r_[rng.uniform(16e3, 24e3), rng.normal(0, 300), rng.normal(0, 16, 2), rng.normal(0, agility, 2)]]
    for _ in times[1:]:
        states.append(transition @ states[-1] + agility * rng.multivariate_normal(np.zeros(6), noise))
    return lambda time: straight(*states[round(time)][:4])(time - round(time))


@pytest.mark.parametrize("agility", [0.02, 1.0])
def test_the_errors_are_those_that_the_filter_states(agility):
    flight, rng = Flight(np.arange(12.0)), np.random.default_rng(1)
    paths = [random_path(rng, flight.times, agility) for _ in range(200)]
    scans = flight.scans(paths)
    known = Motions(np.array([agility]), np.zeros(1), np.zeros(1, int))
    tracks = smoothed_tracks(scans, trails_of(flight, scans, paths), 16, known)
    squares = squared_errors(tracks, flight.truth(paths))
    low, high = chi2.interval(0.999, 4 * len(paths))
    assert all(low < squares[tracks.scan == scan].sum() < high for scan in (0, 6, 11))


def test_the_errors_hold_for_a_mix_of_motions_that_the_filter_is_not_told():
    flight, rng = Flight(np.arange(12.0)), np.random.default_rng(2)
    paths = [random_path(rng, flight.times, agility) for agility in np.geomspace(0.005, 1.5, 50)]
    paths += [arc(18e3, 0, rng.uniform(5, 30), rng.uniform(0, 360), rng.uniform(-4, 4)) for _ in range(30)]
    scans = flight.scans(paths)
    squares = squared_errors(smoothed_tracks(scans, trails_of(flight, scans, paths), 16), flight.truth(paths))
    assert 3 < squares.mean() < 5
