"""The plane of Doppler and azimuth that is searched, and its steering vectors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import Axis, azimuth_axis, cells_apart, doppler_axis
from stapcov.support.linalg import Array


@dataclass(frozen=True)
class Plane:
    """Doppler and azimuth. A point in it is a row of two places, as `Axis` has them.

    `channels` and `pulses` mask those that record anything, if some do not. An echo is absent from the others.
    """

    geometry: Geometry
    channels: Array | bool = True
    pulses: Array | bool = True

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        return doppler_axis(self.geometry), azimuth_axis(self.geometry)

    @cached_property
    def cells(self) -> Array:
        """The size of a cell on each axis, or 0 where there is nothing to resolve."""
        return np.nan_to_num([axis.cell for axis in self.axes], posinf=0)

    @cached_property
    def grid(self) -> Array:
        """(F, A, 2): the points that are searched."""
        return np.stack(np.meshgrid(*(axis.search() for axis in self.axes), indexing="ij"), axis=-1)

    @cached_property
    def beams(self) -> Beams:
        return Beams(self.spatial(self.grid[0, :, 1]), self.temporal(self.grid[:, 0, 0]))

    def factors(self, points: Array) -> tuple[Array, Array]:
        """The spatial and the temporal vectors."""
        return self.spatial(points[:, 1]), self.temporal(points[:, 0])

    def spatial(self, places: Array) -> Array:
        return self.geometry.spatial(self.axes[1].value(places)) * np.reshape(self.channels, (-1, 1))

    def temporal(self, dopplers: Array) -> Array:
        return self.geometry.temporal(dopplers) * np.reshape(self.pulses, (-1, 1))

    def apart(self, first: Array, second: Array) -> Array:
        """(..., 2): in cells, on each axis."""
        gaps = [cells_apart(first[..., i], second[..., i], axis.cell, axis.period) for i, axis in enumerate(self.axes)]
        return np.stack(gaps, axis=-1)
