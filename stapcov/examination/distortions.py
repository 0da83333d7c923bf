"""What a receiver's defect does to an echo. It is the converse of a remedy, and lets a mover be injected truly."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, power

_CANCELLED = 1e-9  # The power left in a sum that is zero but for rounding, over that of its terms.
_UNCANCELLED = 1.5  # How much more or less power than the others marks a first pulse that had none before it.


class Distortion(Protocol):
    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        """A (channels, pulses, bins) echo of one Doppler in these range bins, as the receiver would record it."""


@dataclass(frozen=True)
class Mixing:
    """Each channel (axis 0) or pulse (axis 1) becomes a sum of them all, by its row of `matrix`."""

    axis: int
    matrix: Array

    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        mixed = np.tensordot(self.matrix, echo, (1, self.axis))
        return np.moveaxis(mixed, 0, self.axis)


def copying(axis: int, numbers: Array, copies: Array, originals: Array, sample: Stretch) -> Mixing:
    """Some channels or pulses hold a multiple of others. `numbers` are those that the sample has in use."""
    geometry = sample.plane.geometry
    everyone = list((geometry.channels, geometry.pulses)[axis])
    lines = dict(zip(numbers.tolist(), np.moveaxis(sample.unit, axis, 0), strict=True))
    matrix = np.eye(len(everyone), dtype=complex)
    for copy, original in zip(copies.tolist(), originals.tolist(), strict=True):
        factor = np.vdot(lines[original], lines[copy]) / np.vdot(lines[original], lines[original])
        matrix[everyone.index(copy)] = factor * matrix[everyone.index(original)]
    return Mixing(axis, matrix)


def losing(axis: int, directions: Array) -> Mixing:
    """The orthonormal columns of `directions`, over all channels or pulses, are taken out."""
    return Mixing(axis, np.eye(len(directions)) - directions @ directions.conj().T)


@dataclass(frozen=True)
class RangeGains:
    """An amplitude for each range bin of the cube."""

    gains: Array

    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        return echo * self.gains[bins]


@dataclass(frozen=True)
class Imbalance:
    """Each channel adds its own share of the echo's conjugate."""

    images: Array

    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        return echo + self.images[:, None, None] * echo.conj()


@dataclass(frozen=True)
class Canceller:
    """Each pulse less the one before it, `stages` times over.

    `before_first` is what the first pulse had subtracted: a pulse that was not kept, the last pulse, or nothing.
    """

    stages: int
    before_first: Literal["earlier", "last", "nothing"]

    @classmethod
    def seen_in(cls, sample: Stretch, stages: int) -> "Canceller":
        if power(sample.unit.sum(axis=1)).sum() < _CANCELLED * power(sample.unit).sum():
            return cls(stages, "last")
        powers = power(sample.unit).mean(axis=(0, 2))
        is_alike = 1 / _UNCANCELLED < powers[0] / np.median(powers) < _UNCANCELLED
        return cls(stages, "earlier" if is_alike else "nothing")

    @property
    def noise_gain(self) -> float:
        """How much it raises the power of white noise."""
        taps = np.poly(np.ones(self.stages))
        return float(np.sum(taps**2))

    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        if self.before_first == "earlier":
            return echo * (1 - np.exp(-2j * np.pi * doppler)) ** self.stages
        for _ in range(self.stages):
            before = echo[:, -1:] if self.before_first == "last" else 0
            echo = np.diff(echo, axis=1, prepend=before)
        return echo
