"""Labelling: clutter or mover. A return is compared with the ridge that the stretch's pilot has learnt."""

from dataclasses import dataclass, replace

import numpy as np

from stapcov.detection.ridge import Ridge
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, decibels, power

_EXPLAINED = 0.7  # A building has about 1, and a mover half a cell from the ridge under 0.5.
_STILL = 0.85  # The squared coherence with zero Doppler, of a return that is a fifth of a cell from it.
_NEAR_THE_NOTCH = 0.5  # A Doppler that keeps more of the best SINR is not on the ridge, and need not be compared.


def _is_ground(ridge: Ridge, points: Array, snapshots: Array) -> Array:
    """Return a mask of the returns that lie on the ridge, given their points and their snapshots.

    A radar that stands still over no diffuse ground has no ridge to learn. There, zero Doppler is the ridge.
    """
    if ridge.exists:
        return ridge.explains(points, snapshots) > _EXPLAINED
    resolves_doppler = ridge.plane.cells[0] > 0
    coherences = power(ridge.plane.temporal(points[:, 0]).mean(axis=0))
    return resolves_doppler & (coherences > _STILL)


@dataclass(frozen=True)
class Labeller:
    """Calls a return clutter if it lies on the ridge, or if cancelling the clutter costs more than `notch_db` there."""

    notch_db: float

    def __call__(self, stretch: Stretch, ridge: Ridge, found: Detections) -> Detections:
        """Set the column `clutter` of a stretch's returns."""
        points = stretch.plane.points(found.doppler, found.azimuth)
        is_ground = _is_ground(ridge, points, stretch.X[:, found.range_bin])
        is_clutter = is_ground | (found.loss_db < -self.notch_db)
        return replace(found, clutter=np.where(is_clutter, 1.0, 0.0))

    def blind(self, ridge: Ridge, dopplers: Array, losses: Array) -> Array:
        """Return a mask of the `dopplers` where a mover in the transmit beam, with these `losses`, is clutter."""
        plane = ridge.plane
        compared = np.arange(len(dopplers))
        if ridge.exists:
            compared = np.flatnonzero(losses < _NEAR_THE_NOTCH * losses.max())
        points = plane.points(dopplers[compared], np.full(len(compared), plane.geometry.look))
        echoes = paired(plane.look, plane.temporal(dopplers[compared]))
        is_blind = decibels(losses) < -self.notch_db
        is_blind[compared] |= _is_ground(ridge, points, echoes)
        return is_blind
