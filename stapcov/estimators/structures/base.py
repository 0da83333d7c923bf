"""What detection and scoring may ask of an estimate."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from stapcov.estimators.structures.beams import Beams, paired
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, adjoint, power
from stapcov.support.spelling import setting

Probe = Callable[[Array, Array], tuple[Array, Array]]
WEIGHTS_ONLY = "this method gives weights for each beam, and no covariance matrix."


class Structure(ABC):
    """A way to cancel interference in `p` elements. Every X is (p, columns) in complex128, with channels concatenated.

    Detection and scoring need only the weights w of each steering vector y. For a covariance Σ they are Σ⁻¹y.
    """

    p: int

    @abstractmethod
    def weights(self, beams: Beams) -> Array:
        """(p, beams)."""

    @abstractmethod
    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        """(p, points): w for each column of `spatial` with the same column of `temporal`."""

    @abstractmethod
    def outputs(self, beams: Beams, X: Array) -> Array:
        """(F, A, columns): wᴴx."""

    @abstractmethod
    def gains(self, beams: Beams) -> Array:
        """(F, A): wᴴy, which is also the power predicted for wᴴx."""

    def probe(self, X: Array) -> Probe:
        """What gives wᴴx and wᴴy at pairs of spatial and temporal vectors: as many, in a row, for each column of X."""

        def at(spatial: Array, temporal: Array) -> tuple[Array, Array]:
            weights = self.paired_weights(spatial, temporal).T
            repeated = np.repeat(X.T, len(weights) // X.shape[1], axis=0)
            return np.vecdot(weights, repeated), np.vecdot(weights, paired(spatial, temporal).T).real

        return at

    def amf(self, beams: Beams, X: Array, gains: Array) -> Array:
        """(F, A, columns): |wᴴx|² / `gains`, in single precision."""
        return (power(self.outputs(beams, X)) / gains[..., None]).astype(np.float32)

    def matrix(self) -> Array:
        raise StapcovError(f"{WEIGHTS_ONLY} Leave out {setting('covariance', True)}.")

    def solve(self, X: Array) -> Array:
        """Σ⁻¹X."""
        raise StapcovError(WEIGHTS_ONLY)

    def whiten(self, X: Array) -> Array:
        """WX, where WᴴW = Σ⁻¹."""
        raise StapcovError(f"{WEIGHTS_ONLY} It cannot whiten a snapshot, so use {setting('statistic', 'amf')}.")


class Covariance(Structure):
    """One whose weights follow from `solve`."""

    @abstractmethod
    def spatial_precision(self, temporal: Array) -> Array:
        """(F, channels, channels): (I ⊗ b)ᴴ Σ⁻¹ (I ⊗ b) for each column b of `temporal`."""

    def weights(self, beams: Beams) -> Array:
        return self.solve(beams.vectors)

    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        return self.solve(paired(spatial, temporal))

    def outputs(self, beams: Beams, X: Array) -> Array:
        return beams.products(self.solve(X))

    def amf(self, beams: Beams, X: Array, gains: Array) -> Array:
        # Once the clutter is cancelled, what is left spans few orders of magnitude.
        largest = gains.max()
        solved = self.solve(X).reshape(len(beams.spatial), len(beams.temporal), -1).swapaxes(0, 1)
        powers = beams.powers(np.multiply(solved, largest**-0.5, out=np.empty(solved.shape, np.complex64)))
        powers *= (largest / gains).astype(np.float32)[..., None]
        return powers

    def gains(self, beams: Beams) -> Array:
        forms = (beams.spatial.conj() * (self.spatial_precision(beams.temporal) @ beams.spatial)).real.sum(axis=1)
        return above_rounding(forms)


def above_rounding(gains: Array) -> Array:
    """Rounding can take a deep null below 0."""
    return np.maximum(gains, 1e-16 * gains.max(axis=1, keepdims=True))


def grams(responses: Array) -> Array:
    """RᴴR for each R of a stack."""
    return adjoint(responses) @ responses
