"""What detection and scoring may ask of an estimate."""

from abc import ABC, abstractmethod

import numpy as np

from stapcov.estimators.structures.beams import Beams, paired
from stapcov.support.linalg import Array, adjoint


class Structure(ABC):
    """A covariance Σ of size `p`. Every X is (p, columns) in complex128, with channels concatenated."""

    p: int

    @abstractmethod
    def matrix(self) -> Array: ...

    @abstractmethod
    def solve(self, X: Array) -> Array:
        """Σ⁻¹X."""

    @abstractmethod
    def whiten(self, X: Array) -> Array:
        """WX, where WᴴW = Σ⁻¹."""

    @abstractmethod
    def spatial_precision(self, temporal: Array) -> Array:
        """(F, channels, channels): (I ⊗ b)ᴴ Σ⁻¹ (I ⊗ b) for each column b of `temporal`."""

    def weights(self, beams: Beams) -> Array:
        """(p, beams): w = Σ⁻¹y."""
        return self.solve(beams.vectors)

    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        """(p, points): w for each column of `spatial` with the same column of `temporal`."""
        return self.solve(paired(spatial, temporal))

    def outputs(self, beams: Beams, X: Array) -> Array:
        """(F, A, columns): wᴴx."""
        return beams.products(self.solve(X))

    def gains(self, beams: Beams) -> Array:
        """(F, A): wᴴy, which is also the power that Σ predicts for wᴴx."""
        forms = (beams.spatial.conj() * (self.spatial_precision(beams.temporal) @ beams.spatial)).real.sum(axis=1)
        return np.maximum(forms, 1e-16 * forms.max(axis=1, keepdims=True))  # Rounding can take a deep null below 0.


def grams(responses: Array) -> Array:
    """RᴴR for each R of a stack."""
    return adjoint(responses) @ responses
