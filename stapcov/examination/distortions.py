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
        """Return a (channels, pulses, bins) echo of one Doppler in these bins, as the receiver would record it."""


@dataclass(frozen=True)
class Mixing:
    """Each channel (axis 0) or pulse (axis 1) becomes a sum of them all, by its row of `matrix`."""

    axis: int
    matrix: Array

    def __call__(self, echo: Array, doppler: float, bins: Array) -> Array:
        mixed = np.tensordot(self.matrix, echo, (1, self.axis))
        return np.moveaxis(mixed, 0, self.axis)


def copying(axis: int, numbers: Array, copies: Array, originals: Array, sample: Stretch) -> Mixing:
    """Return the mixing by which the `copies` hold a multiple of their `originals`, as fitted to a sample.

    `numbers` are the channels (axis 0) or pulses (axis 1) that the sample has in use.
    """
    geometry = sample.plane.geometry
    all_numbers = list(geometry.channels if axis == 0 else geometry.pulses)
    samples_of = dict(zip(numbers.tolist(), np.moveaxis(sample.unit, axis, 0), strict=True))
    matrix = np.eye(len(all_numbers), dtype=complex)
    for copy, original in zip(copies.tolist(), originals.tolist(), strict=True):
        source = samples_of[original]
        factor = np.vdot(source, samples_of[copy]) / np.vdot(source, source)
        matrix[all_numbers.index(copy)] = factor * matrix[all_numbers.index(original)]
    return Mixing(axis, matrix)


def losing(axis: int, directions: Array) -> Mixing:
    """Return the mixing that takes out `directions`: orthonormal columns over all channels or pulses."""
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
        """Tell from a cancelled sample what its first pulse had subtracted."""
        powers = power(sample.unit)
        pulses_sum_to_zero = power(sample.unit.sum(axis=1)).sum() < _CANCELLED * powers.sum()
        if pulses_sum_to_zero:
            return cls(stages, "last")
        by_pulse = powers.mean(axis=(0, 2))
        first_over_usual = by_pulse[0] / np.median(by_pulse)
        if 1 / _UNCANCELLED < first_over_usual < _UNCANCELLED:
            return cls(stages, "earlier")
        return cls(stages, "nothing")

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
