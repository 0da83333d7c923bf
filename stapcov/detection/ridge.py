"""The clutter ridge as a model has learnt it, array errors and all."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, adjoint, power

_COARSE_DOPPLERS = 24  # About so many show what all Dopplers have in common.
_SCALLOPING = 2.0  # Between those, a crest can be this much stronger.
_DOMINANT = 10.0  # A direction at one Doppler is ridge only if it has a tenth of the power of the strongest there.
# The skirt of a notch is no ridge. There the same direction is `_SKIRT` times as strong a step away.
_STEP = 0.25  # In Doppler cells.
_SKIRT = 2.0
# Where the ridge is compared with a point: in Doppler cells from its own, as far as their main lobes overlap.
_OFFSETS = np.linspace(-0.6, 0.6, 9)


class Comparison(NamedTuple):
    """How like the ridge some returns are.

    Attributes:
        coherence: The largest squared coherence of each return's steering vector with the ridge.
        explained: The most that a point of the ridge explains of its snapshot, over what the return explains.
    """

    coherence: Array
    explained: Array


class Ridge:
    """At each Doppler, the dominant eigenvectors of the model's channel × channel cross-spectrum.

    They count only if they are `least` times as strong as the noise and the jammers. The model gives the inverse of
    that spectrum, its precision, so the strongest directions are those of the smallest eigenvalues.
    """

    def __init__(self, plane: Plane, model: Banded, least: float) -> None:
        self._plane = plane
        self._model = model
        self._least = least
        dopplers = plane.grid[0][:: 1 + len(plane.grid[0]) // _COARSE_DOPPLERS]
        self._coarse_precisions = model.spatial_precision(plane.temporal(dopplers))
        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, and the whitener undoes it.
        self._whitener = adjoint(np.linalg.cholesky(self._coarse_precisions.mean(axis=0)))
        self._colourer = np.linalg.inv(self._whitener)

    def _whitened(self, precisions: Array) -> Array:
        return adjoint(self._colourer) @ precisions @ self._colourer

    def _precisions(self, dopplers: Array) -> Array:
        return self._whitened(self._model.spatial_precision(self._plane.temporal(dopplers)))

    @cached_property
    def exists(self) -> bool:
        """Whether any Doppler has ground."""
        least_precision = np.linalg.eigvalsh(self._whitened(self._coarse_precisions)).min()
        return bool(least_precision < _SCALLOPING / self._least)

    def directions(self, dopplers: Array) -> Array:
        """Return the ridge's whitened directions at these Dopplers, as (..., channels, channels).

        They are the columns, strongest first. The other columns are zero.
        """
        flat = dopplers.ravel()
        step = _STEP * self._plane.cells[0]
        precisions, vectors = np.linalg.eigh(self._precisions(flat))
        is_ridge = (precisions < 1 / self._least) & (precisions < _DOMINANT * precisions[:, :1])
        for beside in (flat - step, flat + step):
            precisions_beside = np.sum(vectors.conj() * (self._precisions(beside) @ vectors), axis=1).real
            is_ridge &= precisions_beside > precisions / _SKIRT
        return np.where(is_ridge[:, None], vectors, 0).reshape(*dopplers.shape, *self._whitener.shape)

    def spatial_coherence(self, spatial: Array, directions: Array) -> Array:
        """Return the share of each (..., channels) vector's power that lies in those `directions`."""
        whitened = spatial @ self._whitener.T
        projections = whitened.conj()[..., None, :] @ directions
        return power(projections).sum(axis=(-2, -1)) / power(whitened).sum(axis=-1)

    def temporal_coherence(self, offsets: Array) -> Array:
        """Return the squared coherence of two tones that differ by these Dopplers."""
        return power(self._plane.temporal(offsets).mean(axis=0))

    def compare(self, points: Array, snapshots: Array) -> Comparison:
        """Compare returns, at (returns, 2) `points` in their (p, returns) `snapshots`, with the ridge near them."""
        offsets = _OFFSETS * self._plane.cells[0]
        dopplers = points[:, :1] + offsets
        directions = self.directions(dopplers)
        spatial, temporal = self._plane.factors(points)
        coherences = self.spatial_coherence(spatial.T[:, None], directions) * self.temporal_coherence(offsets)

        probe = self._model.probe(snapshots)
        outputs, gains = probe(spatial, temporal)
        by_the_return = power(outputs) / gains
        strongest = directions[..., 0].reshape(dopplers.size, -1).T
        outputs, gains = probe(self._colourer @ strongest, self._plane.temporal(dopplers.ravel()))
        by_the_ridge = (power(outputs) / (gains + 1e-300)).reshape(dopplers.shape)
        return Comparison(coherences.max(axis=1), by_the_ridge.max(axis=1) / (by_the_return + 1e-300))
