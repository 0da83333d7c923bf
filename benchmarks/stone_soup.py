"""The peer of `track`: Stone Soup's global nearest-neighbour tracker, on the detections of a result of `track`.

Stone Soup has no folded Doppler, so it gets each detection's place on the ground, with the covariance that our own
errors in range and cosine give it. Its tracks are smoothed, and end at their last detection, as ours do.
"""

from datetime import datetime, timedelta

import numpy as np
from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
from stonesoup.deleter.time import UpdateTimeStepsDeleter
from stonesoup.hypothesiser.distance import DistanceHypothesiser
from stonesoup.initiator.simple import MultiMeasurementInitiator
from stonesoup.measures import Mahalanobis
from stonesoup.models.measurement.linear import LinearGaussian
from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
from stonesoup.predictor.kalman import KalmanPredictor
from stonesoup.smoother.kalman import KalmanSmoother
from stonesoup.tracker.simple import MultiTargetTracker
from stonesoup.types.detection import Detection
from stonesoup.types.state import GaussianState
from stonesoup.types.track import Track
from stonesoup.types.update import Update
from stonesoup.updater.kalman import KalmanUpdater

from stapcov.tracking.measurement import first_states
from stapcov.tracking.types import CLOSING

START = datetime(2000, 1, 1)
ACCELERATION = 0.3  # m²/s³
SPEED = 16.0  # The RMS of each part of a new track's velocity, as ours has across the beam.
GATE = 3.5
# Detections to confirm a track, and misses to end a tentative and a confirmed one.
CONFIRMING, TENTATIVE_MISSES, MISSES = 4, 3, 6


def _detections(scan):
    time = START + timedelta(seconds=scan.time)
    states = first_states(scan.rows, scan.rows.measured[:, CLOSING], scan.platform, SPEED)
    return time, {
        Detection(mean[:2], timestamp=time, measurement_model=LinearGaussian(4, (0, 2), covariance[:2, :2]))
        for mean, covariance in zip(*states, strict=True)
        if np.isfinite(mean).all()
    }


def places_by_scan(scans):
    """The (tracks, 2) places of its tracks in each scan."""
    motion = CombinedLinearGaussianTransitionModel([ConstantVelocity(ACCELERATION)] * 2)
    updater = KalmanUpdater(None)
    associator = GNNWith2DAssignment(DistanceHypothesiser(KalmanPredictor(motion), updater, Mahalanobis(), GATE))
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros((4, 1)), np.diag([0, SPEED**2, 0, SPEED**2])),
        deleter=UpdateTimeStepsDeleter(TENTATIVE_MISSES),
        data_associator=associator,
        updater=updater,
        min_points=CONFIRMING,
    )
    detections = [_detections(scan) for scan in scans]
    tracker = MultiTargetTracker(
        initiator=initiator,
        deleter=UpdateTimeStepsDeleter(MISSES),
        detector=detections,
        data_associator=associator,
        updater=updater,
    )
    places = {time: [] for time, _ in detections}
    for track in {track for _, tracks in tracker for track in tracks}:
        last = max(index for index, state in enumerate(track) if isinstance(state, Update))
        for state in KalmanSmoother(motion).smooth(Track(track.states[: last + 1])):
            places[state.timestamp].append(np.ravel(state.state_vector)[[0, 2]])
    return [np.reshape(found, (-1, 2)).astype(float) for found in places.values()]
