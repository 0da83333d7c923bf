"""The clutter's share of a beam: how much of its output rises where the ground is brighter than its training."""

from dataclasses import dataclass, replace

import numpy as np

from stapcov.detection.pilot import pilot_of
from stapcov.detection.plane import Plane
from stapcov.detection.training import Block
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, energies

_FEW = 7  # About so many places on each axis are looked at for the clearest beams.
_CLEAREST = 0.15  # A quantile of them. The very lowest is low by the error of the estimate.


@dataclass(frozen=True)
class Shares:
    """A filter, and the noise power of the snapshots that trained it."""

    plane: Plane
    structure: Structure
    noise_power: float

    @classmethod
    def of_pilot(cls, stretch: Stretch, training: Array) -> "Shares":
        """From a pilot of some bins. Those of a whole stretch show branches of the ridge that are dark near a block."""
        return cls(stretch.plane, *pilot_of(stretch, training))

    def in_the_clearest_beams(self) -> float:
        """The share of the clearest beams. It is not 0 where the noise is not white, as in unequal channels."""
        dopplers, azimuths = (places[:: 1 + len(places) // _FEW] for places in self.plane.grid)
        points = np.column_stack([np.repeat(dopplers, len(azimuths)), np.tile(azimuths, len(dopplers))])
        return float(np.quantile(self.at(points), _CLEAREST))

    def at(self, points: Array) -> Array:
        """1 − σ²‖w‖²/wᴴy, for the beam at each point: the share of its output that is not noise, from 0 to 1."""
        if not len(points):
            return np.empty(0)
        spatial, temporal = self.plane.factors(points)
        weights = self.structure.paired_weights(spatial, temporal)
        outputs = np.vecdot(weights.T, paired(spatial, temporal).T).real
        return np.clip(1 - self.noise_power * energies(weights) / outputs, 0, 1)


def with_shares(whole: Shares, block: Block, found: Detections) -> Detections:
    """Give a block's returns their clutter share: the mean of that under its own estimate and under the `whole` pilot.

    The block's own knows the ground near it, and the pilot of the whole stretch has the smaller error.
    """
    estimate, points = block.estimate(), whole.plane.points(found.doppler, found.azimuth)
    own = Shares(whole.plane, estimate.structure, estimate.noise_power)
    return replace(found, clutter_share=(own.at(points) + whole.at(points)) / 2)
