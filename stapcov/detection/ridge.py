"""The clutter ridge as a pilot has learnt it, array errors and all."""

from functools import cached_property

import numpy as np

from stapcov.detection.climbing import fit_at
from stapcov.detection.pilot import Pilot
from stapcov.detection.plane import Plane
from stapcov.support.linalg import Array, adjoint, power

_OVER_THE_NOISE = 10.0  # A direction counts as ridge from this power on, over the noise and the jammers.
_SKIRT = 2.0  # The skirt of a notch is no ridge. There the same direction is this much stronger two steps away.
_STEPS_A_CELL = 8  # The ridge is sampled so finely in Doppler. A building between two steps loses 1% of its power.
_OVERLAP = 5  # In steps. So far can the notch push the peak of a building.
_COARSE_DOPPLERS = 24  # About so many show what all Dopplers have in common.
_SCALLOPING = 2.0  # Between those, a crest can be this much stronger.


class Ridge:
    """At each Doppler, the dominant eigenvector of a pilot's channel × channel cross-spectrum.

    The pilot gives the inverse of that spectrum, its precision, in which that has the smallest eigenvalue.
    """

    def __init__(self, plane: Plane, pilot: Pilot) -> None:
        self.plane = plane
        self._model = pilot.model
        self._step = plane.cells[0] / _STEPS_A_CELL
        dopplers = plane.grid[0][:: 1 + len(plane.grid[0]) // _COARSE_DOPPLERS]
        self._coarse_precisions = pilot.model.spatial_precision(plane.temporal(dopplers))
        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, and `_whitened` undoes it.
        common, directions = np.linalg.eigh(self._coarse_precisions.mean(axis=0))
        # Where sidelobes were subtracted a direction can be quieter than noise. The others are no ridge for that.
        common = np.minimum(common, len(plane.times) / pilot.noise_power)
        self._colourer = directions / np.sqrt(common)

    def _whitened(self, precisions: Array) -> Array:
        return adjoint(self._colourer) @ precisions @ self._colourer

    def _precisions(self, dopplers: Array) -> Array:
        return self._whitened(self._model.spatial_precision(self.plane.temporal(dopplers)))

    @cached_property
    def exists(self) -> bool:
        """Whether any Doppler has ground."""
        least_precision = np.linalg.eigvalsh(self._whitened(self._coarse_precisions)).min()
        return bool(least_precision < _SCALLOPING / _OVER_THE_NOISE)

    def _directions(self, dopplers: Array) -> tuple[Array, Array]:
        """Return the (Dopplers, channels) vectors of the ridge, and their gains: infinite where there is none."""
        precisions, vectors = np.linalg.eigh(self._precisions(dopplers))
        gains = np.maximum(precisions[:, 0], 1e-16)
        strongest = vectors[:, :, 0]
        is_ridge = gains < 1 / _OVER_THE_NOISE
        for beside in (dopplers - 2 * self._step, dopplers + 2 * self._step):
            gains_beside = np.einsum("fc,fcd,fd->f", strongest.conj(), self._precisions(beside), strongest).real
            is_ridge &= gains_beside > gains / _SKIRT
        return strongest @ self._colourer.T, np.where(is_ridge, gains, np.inf)

    def explains(self, points: Array, snapshots: Array) -> Array:
        """Return how well the ridge accounts for returns, at (returns, 2) `points` in their (p, returns) `snapshots`.

        That is the highest AMF of a point on the ridge near each, over the AMF at the return's own point. It is about 1
        for a building, whose peak the notch may have pushed off the ridge.
        """
        if not self._step or not len(points):
            return np.zeros(len(points))
        steps = np.rint(points[:, :1] / self._step) + np.arange(-_OVERLAP, _OVERLAP + 1)
        distinct_steps, which = np.unique(steps, return_inverse=True)
        which = which.reshape(steps.shape)
        vectors, gains = self._directions(distinct_steps * self._step)
        tones = self.plane.temporal(distinct_steps * self._step).T

        solved = self._model.solve(snapshots).T.reshape(len(points), *self.plane.shape)
        by_doppler = tones[which].conj() @ solved.swapaxes(1, 2)  # (returns, steps, channels)
        outputs = np.vecdot(vectors[which], by_doppler)
        on_the_ridge = np.max(power(outputs) / gains[which], axis=1)
        own = fit_at(self._model.probe(snapshots), self.plane, points).statistics
        return on_the_ridge / (own + 1e-300)
