"""The plane of Doppler and azimuth that is searched, and its steering vectors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import Axis, azimuth_axis, cells_apart, doppler_axis, nearest_to_look
from stapcov.support.linalg import Array


@dataclass(frozen=True)
class Plane:
    """Doppler and azimuth. A point in it is a row of two places, as `Axis` has them.

    `channels` and `pulses` pick those that record anything. Steering vectors have no entries for the others.
    """

    geometry: Geometry
    channels: Array | slice = field(default_factory=lambda: slice(None))
    pulses: Array | slice = field(default_factory=lambda: slice(None))

    @cached_property
    def times(self) -> Array:
        return self.geometry.times[self.pulses]

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The channels and the pulses in use."""
        return len(self.geometry.along[self.channels]), len(self.times)

    @cached_property
    def rows(self) -> Array:
        """Where the elements in use lie in a whole snapshot."""
        whole = len(self.geometry.channels), len(self.geometry.pulses)
        return np.arange(whole[0] * whole[1]).reshape(whole)[self.channels][:, self.pulses].ravel()

    @cached_property
    def numbers(self) -> tuple[Array, Array]:
        """Those of the channels and of the pulses in use, as the cube has them."""
        return np.array(self.geometry.channels)[self.channels], np.array(self.geometry.pulses)[self.pulses]

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        return doppler_axis(self.geometry), azimuth_axis(self.geometry)

    @cached_property
    def cells(self) -> Array:
        """The size of a cell on each axis, or 0 where there is nothing to resolve."""
        return np.nan_to_num([axis.cell for axis in self.axes], posinf=0)

    @cached_property
    def grid(self) -> tuple[Array, Array]:
        """The F and the A places that are searched."""
        return self.axes[0].search(), self.axes[1].search()

    @cached_property
    def beams(self) -> Beams:
        return Beams(self.spatial(self.grid[1]), self.temporal(self.grid[0]))

    @cached_property
    def look(self) -> Array:
        """(channels, 1): the spatial vector of the transmit beam."""
        return self.geometry.spatial([self.geometry.look])[self.channels]

    @cached_property
    def plain(self) -> Beams:
        """The transmit beam, through Doppler filters with a Hann taper. They keep the power of white noise."""
        taper = np.sin(np.pi * (self.times - self.times.min() + 1) / (np.ptp(self.times) + 2))[:, None] ** 2
        return Beams(self.look / np.linalg.norm(self.look), self.beams.temporal * taper / np.linalg.norm(taper))

    def factors(self, points: Array) -> tuple[Array, Array]:
        """The spatial and the temporal vectors."""
        return self.spatial(points[:, 1]), self.temporal(points[:, 0])

    def spatial(self, places: Array) -> Array:
        return self.geometry.spatial(self.axes[1].value(places))[self.channels]

    def temporal(self, dopplers: Array) -> Array:
        return self.geometry.temporal(dopplers)[self.pulses]

    def azimuths(self, places: Array) -> Array:
        """In degrees. Of those that the array cannot tell apart, the nearest to where it looks."""
        return nearest_to_look(self.geometry, self.axes[1].value(places))

    def in_sector(self, places: Array, sector: tuple[float, float]) -> Array:
        """A mask of the places that lie between two azimuths, or else of the nearest."""
        azimuths = self.azimuths(places)
        outside = np.maximum(np.maximum(sector[0] - azimuths, azimuths - sector[1]), 0)
        return outside == outside.min()

    def points(self, doppler: Array, azimuth: Array) -> Array:
        return np.column_stack([doppler, self.axes[1].place(azimuth)])

    def gaps(self, axis: int, first: Array, second: Array) -> Array:
        """In cells, between places on one axis."""
        return cells_apart(first, second, self.axes[axis].cell, self.axes[axis].period)

    def apart(self, first: Array, second: Array) -> Array:
        """(..., 2): in cells, on each axis."""
        return np.stack([self.gaps(axis, first[..., axis], second[..., axis]) for axis in range(2)], axis=-1)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """The indices of the grid's cell that is nearest to each point."""
        doppler, azimuth = (self.gaps(axis, points[:, [axis]], self.grid[axis]).argmin(axis=1) for axis in range(2))
        return doppler, azimuth

    def highest(self, powers: Array) -> tuple[Array, Array]:
        """The point of the grid at which each of some (F, A, bins) maps is highest, and its value there."""
        by_cell = powers.reshape(len(self.beams), -1)
        doppler, azimuth = np.unravel_index(by_cell.argmax(axis=0), self.beams.shape)
        return np.column_stack([self.grid[0][doppler], self.grid[1][azimuth]]), by_cell.max(axis=0)
