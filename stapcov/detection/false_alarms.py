"""The false-alarm probability of one beam that gives a search its wanted number of false peaks.

Noise in the Doppler-azimuth plane is a smooth random field. Above t times its mean power it has
(2t − 1)·exp(−t) peaks for each 2π of area, where distance is the angle between the outputs of two beams.
Adaptive weights stretch that area near their nulls and shrink it elsewhere, so it is measured, on real snapshots.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from stapcov.detection.plane import Plane
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.structures.beams import Beams
from stapcov.support.linalg import Array, power

# The points at which the area is sampled. They are prime, so that they do not line up with a clutter ridge.
_DOPPLERS, _AZIMUTHS = 53, 23
_PLACES = 1000
_STEP = 1e-3  # In cells.
# Bounds on the area, over what it is without adaptation. Peaks that crowd closer than the grid are seen as one.
_LEAST, _MOST = 0.05, 1.1
# Fitted by benchmarks.constants. A search lists the first share of the peaks in white noise, and near a null that times
# the share of SINR that is kept there to the second power: the others pass for ground.
_FOUND, _NEAR_A_NULL = 0.58, 0.35
# Fitted likewise: the shape of a gamma law for how a cell's true level varies from block to block.
_STEADY = 90.0


@dataclass(frozen=True)
class FalseAlarms:
    """Those in a `sector` of azimuth, where clutter costs at most `notch_db`.

    An `exact` detector knows its levels, and lists every peak.
    """

    plane: Plane
    sector: tuple[float, float]
    notch_db: float
    exact: bool = False

    @cached_property
    def _places(self) -> Array:
        """Those of `_PLACES`, evenly spread over the axis of azimuth, that lie in the sector."""
        axis = self.plane.axes[1]
        places = axis.low + (axis.high - axis.low) * (np.arange(_PLACES) + 0.5) / _PLACES
        return places[self.plane.in_sector(places, self.sector)]

    @cached_property
    def _beams(self) -> tuple[Beams, Beams]:
        """Those at the sample points; and those and the same a small step on, along each axis."""
        doppler, (down, across) = self.plane.axes[0], _STEP * self.plane.cells
        dopplers = doppler.low + (doppler.high - doppler.low) * (np.arange(_DOPPLERS) + 0.37) / _DOPPLERS
        places = self._places[((np.arange(_AZIMUTHS) + 0.5) * len(self._places) / _AZIMUTHS).astype(int)]
        spatial = self.plane.spatial(np.r_[places, places + across])
        temporal = self.plane.temporal(np.r_[dopplers, dopplers + down])
        return Beams(spatial[:, :_AZIMUTHS], temporal[:, :_DOPPLERS]), Beams(spatial, temporal)

    def _stretch(self, estimate: Estimate, X: Array) -> Array:
        """(Dopplers, azimuths): the area, or length, of the field for a unit of place at each sample point."""
        outputs = estimate.structure.outputs(self._beams[1], X).reshape(2, _DOPPLERS, 2, _AZIMUTHS, -1)
        # No one bin may dominate, though it hold a target.
        outputs = outputs / np.sqrt(power(outputs[0, :, 0]).mean(axis=(0, 1)) + 1e-300)
        here, slopes = outputs[0, :, 0], []
        size = power(here).sum(axis=-1, keepdims=True) + 1e-300
        for moved, cell in zip((outputs[1, :, 0], outputs[0, :, 1]), self.plane.cells, strict=True):
            if cell:
                across = moved - here * np.vecdot(here, moved)[..., None] / size
                slopes.append(across / (_STEP * cell * np.sqrt(size)))
        metric = [[np.vecdot(first, second).real for first in slopes] for second in slopes]
        if len(slopes) == 2:
            return np.sqrt(np.maximum(metric[0][0] * metric[1][1] - metric[0][1] ** 2, 0))
        return np.sqrt(metric[0][0]) if slopes else np.ones(here.shape[:2])

    def pfa(self, estimate: Estimate, snapshots: Array, false_peaks: float) -> float:
        """For that many false peaks in a range bin, outside the notch. The estimate has not seen the `snapshots`."""
        beams, axes = self._beams[0], [axis for axis in self.plane.axes if axis.rate]
        losses = estimate.structure.gains(beams) * estimate.noise_power / beams.energies
        plain = math.prod(axis.rate for axis in axes)
        stretch = np.minimum(self._stretch(estimate, snapshots), _MOST * plain)
        found, exponent = (1, 0) if self.exact else (_FOUND, _NEAR_A_NULL)
        listed = (losses / losses.max()) ** exponent * (losses > 10 ** (-self.notch_db / 10))
        mean = max(float(np.mean(stretch * listed)), _LEAST * plain)
        size = found * mean * len(self._places) / _PLACES * math.prod(axis.high - axis.low for axis in axes)

        def excess(t: float) -> float:
            density = (1, math.sqrt(t / math.pi), (2 * t - 1) / (2 * math.pi))[len(axes)]
            return math.log(size * density / false_peaks) - (t if self.exact else _STEADY * math.log1p(t / _STEADY))

        return math.exp(-(2 if excess(2) <= 0 else 700 if excess(700) >= 0 else brentq(excess, 2, 700)))
