"""A covariance with no structure to use."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from stapcov.estimators.structures.base import Covariance, grams
from stapcov.estimators.structures.beams import Beams
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, cholesky, inverse


class Dense(Covariance):
    """One that was left indefinite can still solve, and so be scored."""

    def __init__(self, covariance: Array) -> None:
        self._covariance, self.p = covariance, len(covariance)

    def matrix(self) -> Array:
        return self._covariance

    @cached_property
    def _factor(self) -> Array | None:
        return cholesky(np.asarray(self._covariance, complex))

    @property
    def _root(self) -> Array:
        if self._factor is None:
            raise StapcovError("the estimate is not positive definite, so it cannot whiten or detect. Use repair=clip.")
        return self._factor

    def solve(self, X: Array) -> Array:
        if self._factor is None:
            return inverse(self._covariance) @ X
        return blas.ztrsm(1, self._factor, self.whiten(X), lower=True, trans_a=2, overwrite_b=True)

    def whiten(self, X: Array) -> Array:
        return blas.ztrsm(1, self._root, X, lower=True)

    @cached_property
    def _whitener(self) -> Array:
        return lapack.ztrtri(self._root, lower=True)[0]

    def spatial_precision(self, temporal: Array) -> Array:
        by_channel = self._whitener.T.reshape(-1, len(temporal), self.p)
        return grams((temporal.T @ by_channel).transpose(1, 2, 0))

    def weights(self, beams: Beams) -> Array:
        # Σ⁻¹Y = (YᴴΣ⁻¹)ᴴ, and one axis at a time that costs a tenth of the plain product.
        return beams.products(inverse(self._covariance)).reshape(len(beams), -1).conj().T
