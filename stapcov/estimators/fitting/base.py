"""What an estimator is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.noise import lacks_noise_floor
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.fitting.windows_noise import windows_noise
from stapcov.support.linalg import Array
from stapcov.support.options import POSITIVE, REQUIRED, choice, option, options_of

Fit = Callable[[Training], Estimate]


class Site(NamedTuple):
    """A cube of `shape` channels and pulses, the `rows` of its snapshots that are in use, and any known truth."""

    shape: tuple[int, int]
    rows: Array
    truth: Array | None = None
    noise_power: float | None = None


@dataclass(frozen=True)
class Estimator(ABC):
    """A method with its options settled: they are its fields. The first line of its docstring is its summary.

    Attributes:
        name: What users type.
        details: The names and types of its estimates' details, which become result columns.
        tapers: Whether its estimates carry a taper.
        gives_covariance: False for a method that gives only weights.
        exclusive: Options of which at most one may be given.
    """

    name: ClassVar[str]
    details: ClassVar[Mapping[str, type]] = {}
    tapers: ClassVar[bool] = False
    gives_covariance: ClassVar[bool] = True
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

    @classmethod
    def stands_alone(cls) -> bool:
        """Whether it needs no option and no truth, and so is one of 'all'."""
        return all(each.default is not REQUIRED for each in options_of(cls).values())

    def at(self, site: Site) -> Self:
        """Itself, fitted out for the data that it will see. It may refuse that."""
        return self

    def settled(self, data: Training) -> "Estimator":
        """What serves a search of the whole stretch that `data` is a sample of. It may make its choices once."""
        return self

    @property
    def inputs(self) -> Mapping[str, str]:
        """The files that it has read, each with a digest. An array from Python is under ''."""
        return {}

    def lacks_noise(self, data: Training) -> bool:
        return lacks_noise_floor(data.eigenvalues)

    def is_dense(self, p: int, K: int) -> bool:
        """Whether it works on p × p matrices, as a rule."""
        return True

    def working_memory(self, channels: int, pulses: int, K: int) -> int:
        """The bytes that one estimate needs at its peak."""
        p = channels * pulses
        matrix, snapshots, gram = 16 * p * p, 16 * p * K, 16 * K * K
        if self.is_dense(p, K):
            return 5 * matrix + 2 * snapshots
        return 5 * snapshots + 4 * gram


@dataclass(frozen=True)
class WithNoisePower(Estimator):
    """An estimator that takes its noise power from the eigenvalues of S, or from the user."""

    noise: str | float = option(
        "median", choice("median", "refined") | POSITIVE, "median, refined, or the noise power itself"
    )


@dataclass(frozen=True)
class WithBestNoisePower(Estimator):
    """One for which it matters that the noise power is right even when K is below the clutter's rank."""

    noise: str | float = option(
        "windows",
        choice("windows", "median", "refined") | POSITIVE,
        "windows (of a few pulses), median, refined, or the noise power itself",
    )

    @property
    def uses_channels(self) -> bool:
        return True

    def noise_power(self, data: Training) -> float:
        if self.noise != "windows":
            return data.noise_power(self.noise)
        return windows_noise(data)
