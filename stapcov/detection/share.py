"""The clutter's share of a beam: how much of its output rises where the ground is brighter than its training."""

import numpy as np

from stapcov.detection.pilot import Pilot
from stapcov.detection.plane import Plane
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, energies

_FEW = 7  # About so many places on each axis are looked at for the clearest beams.
_CLEAREST = 0.15  # A quantile of them. The very lowest is low by the error of the estimate.


def clutter_shares(plane: Plane, pilot: Pilot, points: Array) -> Array:
    """Return the share of the output that is not noise, for the beam at each point: 1 − σ²‖w‖²/wᴴy, from 0 to 1."""
    if not len(points):
        return np.empty(0)
    steering = paired(*plane.factors(points))
    weights = pilot.model.solve(steering)
    whole_output = np.vecdot(weights.T, steering.T).real
    noise_output = pilot.noise_power * energies(weights)
    return np.clip(1 - noise_output / whole_output, 0, 1)


def clearest_share(plane: Plane, pilot: Pilot) -> float:
    """Return the share in the clearest beams. It is not 0 where the noise is not white, as in unequal channels."""
    dopplers, azimuths = (places[:: 1 + len(places) // _FEW] for places in plane.grid)
    points = np.column_stack([np.repeat(dopplers, len(azimuths)), np.tile(azimuths, len(dopplers))])
    return float(np.quantile(clutter_shares(plane, pilot, points), _CLEAREST))
