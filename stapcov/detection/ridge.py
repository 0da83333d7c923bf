"""The clutter ridge as a model has learnt it, array errors and all."""

from functools import cached_property

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.estimators.structures.banded import Banded
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array, adjoint, energies, power

# A direction at one Doppler is ridge only if it has a tenth of the power of the strongest there.
_DOMINANT = 10.0
# Fitted by benchmarks.constants: the step, in Doppler cells, and how much stronger that is.
_CREST, _SKIRT = 0.25, 2.0
# Where the ridge is compared with a point: in Doppler cells from its own, as far as their main lobes overlap.
_OFFSETS = np.linspace(-0.6, 0.6, 9)


class Ridge:
    """At each Doppler, the dominant eigenvectors of the model's channel × channel cross-spectrum.

    They count only if they are `least` times as strong as the noise and the jammers.
    """

    def __init__(self, plane: Plane, model: Banded, least: float) -> None:
        self._plane, self._model, self._least = plane, model, least
        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, and the whitener undoes it.
        self._coarse = model.spatial_precision(plane.temporal(plane.grid[0][:: 1 + len(plane.grid[0]) // 24]))
        self._whitener = adjoint(np.linalg.cholesky(self._coarse.mean(axis=0)))
        self._colourer = np.linalg.inv(self._whitener)

    def _whitened(self, precision: Array) -> Array:
        return adjoint(self._colourer) @ precision @ self._colourer

    @cached_property
    def exists(self) -> bool:
        return bool(np.linalg.eigvalsh(self._whitened(self._coarse)).min() < 2 / self._least)

    def at(self, dopplers: Array) -> Array:
        """(..., channels, channels): its whitened directions as columns, strongest first, and then zeros."""
        here, *beside = (
            self._whitened(self._model.spatial_precision(self._plane.temporal(dopplers.ravel() + step)))
            for step in np.multiply((0, -_CREST, _CREST), self._plane.cells[0])
        )
        inverse, vectors = np.linalg.eigh(here)
        # The skirt of a notch is no ridge: there the same direction is far stronger a step away.
        strongest = np.min([(vectors.conj() * (each @ vectors)).real.sum(axis=1) for each in beside], axis=0)
        crest = strongest > inverse / _SKIRT
        vectors *= (crest & (inverse < np.minimum(1 / self._least, _DOMINANT * inverse[:, :1])))[:, None]
        return vectors.reshape(*dopplers.shape, *self._whitener.shape)

    def across(self, spatial: Array, directions: Array) -> Array:
        """The share of each (..., channels) vector that lies in those `directions`."""
        whitened = spatial @ self._whitener.T
        return power(whitened.conj()[..., None, :] @ directions).sum(axis=(-2, -1)) / power(whitened).sum(axis=-1)

    def along(self, offsets: Array) -> Array:
        """The squared coherence of two tones that differ by these Dopplers."""
        return power(self._plane.temporal(offsets).mean(axis=0))

    def compare(self, points: Array, snapshots: Array) -> tuple[Array, Array]:
        """For each point, its largest squared coherence with the ridge; and the most that a point of the ridge
        explains of its snapshot, over what it explains itself.
        """
        plane, offsets = self._plane, _OFFSETS * self._plane.cells[0]
        directions, (spatial, temporal) = self.at(dopplers := points[:, :1] + offsets), plane.factors(points)
        coherence = (self.across(spatial.T[:, None], directions) * self.along(offsets)).max(axis=1)
        ground = self._colourer @ directions[..., 0].reshape(dopplers.size, -1).T
        vectors = snapshots, paired(spatial, temporal), paired(ground, plane.temporal(dopplers.ravel()))
        x, own, others = np.split(self._model.whiten(np.hstack(vectors)), [len(points), 2 * len(points)], axis=1)
        off_ridge = power(np.vecdot(own.T, x.T)) / energies(own)
        on_ridge = power(np.vecdot(others.T, np.repeat(x, len(offsets), axis=1).T)) / (energies(others) + 1e-300)
        return coherence, on_ridge.reshape(dopplers.shape).max(axis=1) / (off_ridge + 1e-300)
