"""What the steps of the chain pass to each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.spectra import Spectra
from stapcov.support.linalg import Array

PLACE = ("range_bin", "doppler", "azimuth")


@dataclass(frozen=True)
class Stretch:
    """Consecutive range bins that are processed together.

    Attributes:
        X: (elements, bins), of the channels and pulses that the `plane` has in use. A blank bin is all zero.
        first_bin: The range bin of column 0.
        tested: The columns that are searched. Those around them only train.
    """

    X: Array
    first_bin: int
    tested: range
    plane: Plane
    response: RangeResponse

    @property
    def cube(self) -> Array:
        """(channels, pulses, bins)."""
        return self.X.reshape(*self.plane.shape, -1)

    @cached_property
    def present(self) -> Array:
        """A mask of the bins that are not blank."""
        return np.asarray(self.X.any(axis=0))

    @cached_property
    def spectra(self) -> Spectra:
        return Spectra(self.plane, self.cube, self.present)

    def demodulated(self, shift: Array) -> Self:
        """With each bin's Doppler lowered by its `shift`."""
        if not shift.any():
            return self
        return replace(self, X=(self.cube * self.plane.temporal(-shift)).reshape(self.X.shape))


@dataclass(frozen=True)
class Points:
    """Named columns with one entry a point. Indexing picks the same entries of all."""

    range_bin: Array
    doppler: Array
    azimuth: Array

    def __len__(self) -> int:
        return len(self.range_bin)

    def __getitem__(self, which: Array) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        columns = [list(vars(part).values()) for part in parts]
        return cls(*map(np.concatenate, zip(*columns, strict=True))) if columns else cls.empty()

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, int), *[np.empty(0)] * (len(cls.__dataclass_fields__) - 1))


class Truth(Points):
    """The movers that are really there."""


@dataclass(frozen=True)
class Detections(Points):
    """Returns that cross their threshold.

    Attributes:
        snr_db, margin_db: The power over its beam's level, and over its threshold.
        loss_db: What cancelling the clutter costs in its beam.
        sidelobes: How high its range sidelobes may be, over those of a sinc.
        clutter: 1 where it comes from the ground, and else 0.
    """

    snr_db: Array
    margin_db: Array
    loss_db: Array
    sidelobes: Array
    clutter: Array
