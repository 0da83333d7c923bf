"""What an estimator returns."""

from dataclasses import dataclass, field

from stapcov.support.linalg import Array

Scalar = bool | int | float | str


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
