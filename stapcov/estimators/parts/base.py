"""What an estimator is, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from stapcov.support.linalg import Array, cholesky, raise_eigenvalues
from stapcov.support.options import POSITIVE, Option, choice

Scalar = bool | int | float | str

NOISE = Option(choice("median", "refined") | POSITIVE, "median", "median, refined, or the noise power itself")
REPAIR = Option(choice("clip", "none"), "clip", "clip raises eigenvalues to the noise where needed; or none")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A covariance estimate.

    Attributes:
        covariance: (p, p), Hermitian and positive definite, in the data's units and element order.
        noise_power: The noise power per element, in the data's units.
        bandsize: The farthest nonzero subdiagonal (or pulse lag), or None where there is no band.
        rank: The number of clutter eigenvalues above the noise, or None where none are counted.
        details: Diagnostics by name, such as mu, the duality gap or the model chosen.
        warnings: What the user should know about this estimate.
        taper: For estimators that taper S, the factor applied at lag 0, 1, ...
    """

    covariance: Array
    noise_power: float
    bandsize: int | None = None
    rank: int | None = None
    details: dict[str, Scalar] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    taper: Array | None = None


@dataclass(frozen=True)
class Estimator:
    """An entry of the registry.

    Attributes:
        fit: ``fit(training, **options)`` returns the Estimate.
        details: The names and types of its details, which become result columns.
        tapers: Whether its estimates carry a taper.
        prepare: ``prepare(trainings, **options)`` does ahead, for many problems at once, work that `fit`
            would otherwise do alone.
        exclusive: Options of which at most one may be given.
        memory: Its peak memory, as a multiple of the plain estimators'.
    """

    name: str
    summary: str
    fit: Callable[..., Estimate]
    options: Mapping[str, Option] = field(default_factory=dict)
    details: Mapping[str, type] = field(default_factory=dict)
    tapers: bool = False
    prepare: Callable[..., None] | None = None
    exclusive: tuple[str, ...] = ()
    memory: int = 1


def repaired(covariance: Array, noise: float, repair: str) -> tuple[Array, int, tuple[str, ...]]:
    """Apply the option `repair` to a matrix that failed its test: the result, the eigenvalues raised, warnings."""
    if repair == "none":
        warning = "The estimate is not positive definite. Use repair=clip to mend it."
        return covariance, 0, (warning,) if cholesky(covariance) is None else ()
    covariance, raised = raise_eigenvalues(covariance, noise)
    warning = "Repair: eigenvalues were raised to the noise power, so the matrix is not exactly banded."
    return covariance, raised, (warning,) if raised else ()
