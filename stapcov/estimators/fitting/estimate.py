"""What an estimator returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.dense import Dense
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import blas_threads_for, require_memory

Scalar = bool | int | float | str
REPAIRED = "Repair: eigenvalues were raised to the noise power, so the matrix is not exactly banded."


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Estimate:
    """A covariance estimate Σ̂. It keeps any structure that it has, so `solve` and `whiten` need no p × p matrix.

    Attributes:
        covariance: (p, p), Hermitian and positive definite, in the data's units and element order. It is formed
            when it is first asked for.
        noise_power: The noise power per element, in the data's units.
        bandsize: The farthest nonzero subdiagonal (or pulse lag), or None where there is no band.
        rank: The number of clutter eigenvalues above the noise, or None where none are counted.
        details: Diagnostics by name, such as mu, the duality gap or the model chosen.
        warnings: What the user should know about this estimate.
        taper: For estimators that taper S, the factor applied at lag 0, 1, ...
    """

    covariance: Array
    noise_power: float
    bandsize: int | None
    rank: int | None
    details: dict[str, Scalar]
    warnings: tuple[str, ...]
    taper: Array | None

    def __init__(
        self,
        covariance: Array | Structure,
        noise_power: float,
        bandsize: int | None = None,
        rank: int | None = None,
        details: dict[str, Scalar] | None = None,
        warnings: tuple[str, ...] = (),
        taper: Array | None = None,
    ) -> None:
        structure = covariance if isinstance(covariance, Structure) else Dense(covariance)
        vars(self).update(_structure=structure, noise_power=noise_power, bandsize=bandsize, rank=rank)
        vars(self).update(details={} if details is None else details, warnings=warnings, taper=taper)

    @property
    def structure(self) -> Structure:
        """For stapcov's own use."""
        return vars(self)["_structure"]

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            if name != "covariance":
                raise AttributeError(f"'Estimate' object has no attribute {name!r}")
            if (p := self.structure.p) > 2048:
                require_memory(3 * 16 * p * p, f"a covariance of p = {p}", "Use solve and whiten, which do without it.")
            with blas_threads_for(p):
                return vars(self).setdefault(name, self.structure.matrix())

    def _apply(self, operation: Callable[[Array], Array], given: ArrayLike) -> Array:
        """Apply an operation on (p, n) arrays to one of shape (p, ...), or of (channels, pulses, ...)."""
        X = np.asarray(given)
        p = self.structure.p
        by_element = X.shape[:1] == (p,)
        by_channel_and_pulse = X.ndim > 1 and X.shape[0] * X.shape[1] == p
        if X.dtype.kind not in "iufc" or not (by_element or by_channel_and_pulse):
            raise StapcovError(
                f"the estimate has p = {p}, so it takes numbers of shape ({p}, ...), not {X.dtype} {X.shape}."
            )
        if not X.size:
            return X + 0j
        columns = X.astype(complex, copy=False).reshape(p, -1)
        with blas_threads_for(p):
            return operation(columns).reshape(X.shape)

    def solve(self, Y: ArrayLike) -> Array:
        """Σ̂⁻¹Y, for Y of shape (p, ...) or (channels, pulses, ...). For steering vectors these are the STAP weights."""
        return self._apply(self.structure.solve, Y)

    def whiten(self, X: ArrayLike) -> Array:
        """WX with WᴴW = Σ̂⁻¹, for X of shape (p, ...) or (channels, pulses, ...)."""
        return self._apply(self.structure.whiten, X)

    def __repr__(self) -> str:
        shown = ("noise_power", "bandsize", "rank", "details", "warnings")
        return f"Estimate(p={self.structure.p}, {', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


def amended(estimate: Estimate, structure: Structure | None = None, **changes: Any) -> Estimate:
    """As `dataclasses.replace`, which would form the covariance."""
    kept = {name: getattr(estimate, name) for name in Estimate.__dataclass_fields__ if name != "covariance"}
    return Estimate(structure or estimate.structure, **kept | changes)


def doubts_of(estimate: Estimate) -> list[str]:
    """The warnings that ask something of the user. A repair is routine, and a line of the summary."""
    return [warning for warning in estimate.warnings if warning != REPAIRED]
