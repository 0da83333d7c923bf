"""What an estimator is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.noise import lacks_noise_floor
from stapcov.estimators.parts.training import Training
from stapcov.support.options import POSITIVE, choice, option

Fit = Callable[[Training], Estimate]


@dataclass(frozen=True)
class Estimator(ABC):
    """A method with its options settled: they are its fields. The first line of its docstring is its summary.

    Attributes:
        name: What users type.
        details: The names and types of its estimates' details, which become result columns.
        tapers: Whether its estimates carry a taper.
        exclusive: Options of which at most one may be given.
    """

    name: ClassVar[str]
    details: ClassVar[Mapping[str, type]] = {}
    tapers: ClassVar[bool] = False
    exclusive: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def fit(self, data: Training) -> Estimate: ...

    def plan(self, batch: Sequence[Training]) -> list[Fit]:
        """For each problem of one shape, what finishes its `fit`, after any work that is quicker done together."""
        return [self.fit] * len(batch)

    @property
    def uses_channels(self) -> bool:
        """Whether it needs to know how a snapshot divides into channels and pulses."""
        return False

    def lacks_noise(self, data: Training) -> bool:
        return lacks_noise_floor(data.eigenvalues)

    def is_dense(self, p: int, K: int) -> bool:
        """Whether it works on p × p matrices, as a rule."""
        return True

    def working_memory(self, channels: int, pulses: int, K: int) -> int:
        """The bytes that one estimate needs at its peak."""
        p = channels * pulses
        return 16 * (5 * p * p + 2 * p * K if self.is_dense(p, K) else 5 * p * K + 4 * K * K)


@dataclass(frozen=True)
class WithNoisePower(Estimator):
    """An estimator that takes its noise power from the eigenvalues of S, or from the user."""

    noise: str | float = option(
        "median", choice("median", "refined") | POSITIVE, "median, refined, or the noise power itself"
    )
