"""What the steps of the chain pass to each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.spectra import Spectra
from stapcov.estimators.fitting.dead import sound
from stapcov.estimators.fitting.training import Training
from stapcov.support.linalg import Array, energies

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
        """The samples as (channels, pulses, bins)."""
        return self.X.reshape(*self.plane.shape, -1)

    @cached_property
    def present(self) -> Array:
        """A mask of the bins that are not blank."""
        return np.asarray(self.X.any(axis=0))

    @cached_property
    def sizes(self) -> Array:
        """Each bin's RMS amplitude, and 1 for a blank one."""
        amplitudes = np.sqrt(energies(self.X) / len(self.X) + 1e-300)
        return np.where(self.present, amplitudes, 1)

    @cached_property
    def unit(self) -> Array:
        """The (channels, pulses, bins) samples of the bins that are not blank, each bin over its size."""
        return (self.cube / self.sizes).compress(self.present, axis=2)

    @cached_property
    def spectra(self) -> Spectra:
        """The samples through tapered Doppler filters."""
        return Spectra(self.plane, self.cube, self.present)

    def keeping(self, channels: Array, pulses: Array) -> Self:
        """Keep only the channels and pulses that these masks pick from those in use."""
        if channels.all() and pulses.all():
            return self
        channel_numbers, pulse_numbers = self.plane.numbers
        plane = replace(
            self.plane,
            channels=np.isin(self.plane.geometry.channels, channel_numbers[channels]),
            pulses=np.isin(self.plane.geometry.pulses, pulse_numbers[pulses]),
        )
        return replace(self, X=self.X[np.outer(channels, pulses).ravel()], plane=plane)

    def without_bins(self, unwanted: Array) -> Self:
        """Make the bins of a mask blank."""
        return replace(self, X=np.where(unwanted, 0, self.X)) if unwanted.any() else self

    def without_dead(self) -> Self:
        """Leave out the channels and pulses that record nothing. The stretch must not be all blank."""
        live = Training(self.X, self.plane.shape[0]).live
        X = sound(self.X, live)
        mended = self if X is self.X else replace(self, X=X)
        return mended.keeping(live.channels, live.pulses)

    def demodulated(self, shift: Array) -> Self:
        """Lower each bin's Doppler by its `shift`, in cycles a pulse."""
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
        """Put the points of several parts into one, in their order."""
        parts = list(parts)
        if not parts:
            return cls.empty()
        names = cls.__dataclass_fields__
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    @classmethod
    def empty(cls) -> Self:
        """Return no points. Range bins are integers, so that they can index."""
        columns = {name: np.empty(0) for name in cls.__dataclass_fields__}
        return cls(**columns | {"range_bin": np.empty(0, int)})


class Truth(Points):
    """The movers that are really there."""


@dataclass(frozen=True)
class Detections(Points):
    """Returns that cross their threshold.

    Attributes:
        snr_db, margin_db: The power over its beam's level, and over its threshold.
        loss_db: What cancelling the clutter costs in its beam.
        sidelobes: How high its range sidelobes may be, over those of a sinc.
        epoch, drift: Of the echo that it makes with its near neighbours in Doppler: when that is strongest, in CPIs
            from the middle, and how far its Doppler lies above this return's. Both are 0 for a return on its own.
        clutter: 1 where it comes from the ground, and else 0.
        clutter_share: The share of the interference in its beam that is clutter.
    """

    snr_db: Array
    margin_db: Array
    loss_db: Array
    sidelobes: Array
    epoch: Array
    drift: Array
    clutter: Array
    clutter_share: Array
