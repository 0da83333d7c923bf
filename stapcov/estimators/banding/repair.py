"""Mending a tapered matrix that is not positive definite."""

from stapcov.estimators.fitting.estimate import REPAIRED
from stapcov.support.linalg import Array, cholesky, raise_eigenvalues
from stapcov.support.options import choice

REPAIR = "clip", choice("clip", "none"), "clip raises eigenvalues to the noise where needed; or none"


def repaired(covariance: Array, noise: float, repair: str) -> tuple[Array, int, tuple[str, ...]]:
    """Apply the option `repair` to a matrix that failed its test: the result, the eigenvalues raised, warnings."""
    if repair == "none":
        warning = "The estimate is not positive definite. Use repair=clip to mend it."
        return covariance, 0, (warning,) if cholesky(covariance) is None else ()
    covariance, raised = raise_eigenvalues(covariance, noise)
    return covariance, raised, (REPAIRED,) if raised else ()
