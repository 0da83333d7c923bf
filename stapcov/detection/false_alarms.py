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

# The area is sampled at so many points. They are primes, so that the points do not line up with a clutter ridge.
_DOPPLERS = 53
_AZIMUTHS = 23
_OFF_THE_GRID = 0.37  # In steps between the Dopplers. It keeps them off 0, where a still radar has its ridge.
_FINE_PLACES = 1000  # A sector is resolved to one part in so many of the axis.
_STEP = 1e-3  # In cells, for a numerical derivative.
# Over the area without adaptation. Peaks that crowd closer than the grid are seen as one.
_MOST_DENSITY = 1.1
_LEAST_AREA = 0.05  # Likewise. It keeps the threshold up where nearly all of the plane is notch.
_LEAST_THRESHOLD = 2.0  # The formula for the peaks holds only for high levels.
_MOST_THRESHOLD = 700.0  # Its exponential is the least that a float holds.

# These three are fitted on homogeneous clutter, by benchmarks.constants.
_LISTED = 0.58  # The share of the peaks in white noise that pass the search's other tests.
_NEAR_A_NULL = 0.35  # That share falls with this power of the SINR that a beam keeps, since the rest pass for ground.
_STEADY = 90.0  # The shape of a gamma law for how a beam's true level varies from block to block.


def _peak_density(threshold: float, dimensions: int) -> float:
    """Return the peaks above a threshold in a unit of the field's length or area, over exp(−threshold)."""
    if dimensions == 2:
        return (2 * threshold - 1) / (2 * math.pi)
    if dimensions == 1:
        return math.sqrt(threshold / math.pi)  # Rice's rate of crossings.
    return 1.0


def _turning_rate(outputs: Array, moved: Array, step: float) -> Array:
    """Return how the direction of (..., snapshots) outputs turns for a unit of place, given those a `step` on."""
    energy = power(outputs).sum(axis=-1, keepdims=True) + 1e-300
    along = outputs * np.vecdot(outputs, moved)[..., None] / energy
    return (moved - along) / (step * np.sqrt(energy))


@dataclass(frozen=True)
class FalseAlarms:
    """The false alarms in a `sector` of azimuth, in the beams where clutter costs at most `notch_db`.

    An `exact` detector knows its levels, and lists every peak.
    """

    plane: Plane
    sector: tuple[float, float]
    notch_db: float
    exact: bool = False

    @cached_property
    def _places_in_sector(self) -> Array:
        axis = self.plane.axes[1]
        places = axis.low + (axis.high - axis.low) * (np.arange(_FINE_PLACES) + 0.5) / _FINE_PLACES
        return places[self.plane.in_sector(places, self.sector)]

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The Dopplers and the places of azimuth at which the area is sampled."""
        axis = self.plane.axes[0]
        dopplers = axis.low + (axis.high - axis.low) * (np.arange(_DOPPLERS) + _OFF_THE_GRID) / _DOPPLERS
        evenly = (np.arange(_AZIMUTHS) + 0.5) * len(self._places_in_sector) / _AZIMUTHS
        return dopplers, self._places_in_sector[evenly.astype(int)]

    def _beams(self, doppler_step: float = 0, azimuth_step: float = 0) -> Beams:
        """Return the beams at the sample points, or a step beyond them."""
        dopplers, places = self._samples
        return Beams(self.plane.spatial(places + azimuth_step), self.plane.temporal(dopplers + doppler_step))

    def _area_density(self, estimate: Estimate, snapshots: Array) -> Array:
        """Return the field's area, or length, for a unit of place at each (Doppler, azimuth) sample point."""
        outputs = estimate.structure.outputs(self._beams(), snapshots)
        # No one bin may dominate, though it hold a target.
        amplitudes = np.sqrt(power(outputs).mean(axis=(0, 1)) + 1e-300)
        outputs /= amplitudes
        rates = []
        for steps in np.diag(_STEP * self.plane.cells):
            if steps.any():
                moved = estimate.structure.outputs(self._beams(*steps), snapshots / amplitudes)
                rates.append(_turning_rate(outputs, moved, steps.max()))

        if not rates:
            return np.ones(outputs.shape[:2])
        squared = [power(rate).sum(axis=-1) for rate in rates]
        if len(rates) == 1:
            return np.sqrt(squared[0])
        cross = np.vecdot(rates[0], rates[1]).real
        return np.sqrt(np.maximum(squared[0] * squared[1] - cross**2, 0))

    def _share_listed(self, estimate: Estimate) -> Array:
        """Return the share of its peaks that a search lists at each sample point, over that in white noise."""
        beams = self._beams()
        kept_sinr = estimate.structure.gains(beams) * estimate.noise_power / beams.energies
        is_outside_the_notch = kept_sinr > 10 ** (-self.notch_db / 10)
        share = 1 if self.exact else (kept_sinr / kept_sinr.max()) ** _NEAR_A_NULL
        return np.where(is_outside_the_notch, share, 0)

    def _area(self, estimate: Estimate, snapshots: Array) -> float:
        """Return the area of a field in which all peaks are listed, and which gives as many rows as this one."""
        axes = [axis for axis in self.plane.axes if axis.rate]
        unadapted = math.prod(axis.rate for axis in axes)
        density = np.minimum(self._area_density(estimate, snapshots), _MOST_DENSITY * unadapted)
        mean_density = float(np.mean(density * self._share_listed(estimate)))
        mean_density = max(mean_density, _LEAST_AREA * unadapted)
        whole_plane = math.prod(axis.high - axis.low for axis in axes)
        in_sector = len(self._places_in_sector) / _FINE_PLACES
        listed = 1 if self.exact else _LISTED
        return listed * mean_density * in_sector * whole_plane

    def _log_chance(self, threshold: float) -> float:
        """Return the logarithm of the chance that a beam exceeds a threshold, if its level is known or else varies."""
        return -threshold if self.exact else -_STEADY * math.log1p(threshold / _STEADY)

    def pfa(self, estimate: Estimate, snapshots: Array, false_peaks: float) -> float:
        """Return one beam's Pfa for that many false peaks in a range bin. The estimate has not seen the `snapshots`."""
        area = self._area(estimate, snapshots)
        dimensions = np.count_nonzero([axis.rate for axis in self.plane.axes])

        def log_excess(threshold: float) -> float:
            peaks = area * _peak_density(threshold, int(dimensions))
            return math.log(peaks / false_peaks) + self._log_chance(threshold)

        if log_excess(_LEAST_THRESHOLD) <= 0:
            return math.exp(-_LEAST_THRESHOLD)
        if log_excess(_MOST_THRESHOLD) >= 0:
            return math.exp(-_MOST_THRESHOLD)
        return math.exp(-brentq(log_excess, _LEAST_THRESHOLD, _MOST_THRESHOLD))
