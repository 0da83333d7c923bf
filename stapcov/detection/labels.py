"""Clutter or mover: a return is compared with the ridge that its training bins have taught."""

from dataclasses import dataclass, replace

import numpy as np

from stapcov.detection.pilot import pilot_of
from stapcov.detection.ridge import Ridge
from stapcov.detection.training import Block
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, decibels

# Fitted by benchmarks.constants. The ridge is what lies the first times over the noise. A return is clutter if its
# squared coherence with that exceeds the second, or if a point of it explains the third times as much of its snapshot.
_RIDGE, _COHERENT, _EXPLAINED = 10.0, 0.85, 0.7


def _ridge(stretch: Stretch, block: Block) -> Ridge:
    model = block.estimate().structure
    if not isinstance(model, Banded):
        model = pilot_of(stretch, block.training).model
    return Ridge(stretch.plane, model, _RIDGE)


def _still(stretch: Stretch, ridge: Ridge, dopplers: Array) -> Array:
    """A still radar with no diffuse ground has no ridge to learn. There, zero Doppler is the ridge."""
    return (ridge.temporal_coherence(dopplers) > _COHERENT) & bool(stretch.plane.cells[0])


@dataclass(frozen=True)
class Labeller:
    """A return is clutter if the ridge explains it, or if clutter costs more than `notch_db` in its beam."""

    notch_db: float

    def __call__(self, stretch: Stretch, block: Block, found: Detections) -> Detections:
        ridge, points = _ridge(stretch, block), stretch.plane.points(found.doppler, found.azimuth)
        if ridge.exists:
            coherence, explained = ridge.compare(points, stretch.X[:, found.range_bin])
            ground = (coherence > _COHERENT) | (explained > _EXPLAINED)
        else:
            ground = _still(stretch, ridge, found.doppler)
        return replace(found, clutter=1.0 * (ground | (found.loss_db < -self.notch_db)))

    def blind(self, stretch: Stretch, block: Block, dopplers: Array, losses: Array) -> Array:
        """A mask of the even `dopplers` where a mover in the transmit beam, with these `losses`, passes for clutter."""
        ridge, near = _ridge(stretch, block), np.flatnonzero(losses < 0.5 * losses.max())
        ground = np.zeros(len(dopplers), bool) if ridge.exists else _still(stretch, ridge, dopplers)
        if ridge.exists and len(near):
            along = ridge.temporal_coherence(dopplers - dopplers[0])[np.abs(near[:, None] - near)]
            ground[near] = (
                ridge.spatial_coherence(stretch.plane.look.T, ridge.directions(dopplers[near])) * along
            ).max(axis=1) > _COHERENT
        return ground | (decibels(losses) < -self.notch_db)
