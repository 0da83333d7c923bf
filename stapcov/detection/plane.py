"""The plane of Doppler and azimuth that is searched, and its steering vectors."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stapcov.detection.tapers import hann
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import Axis, azimuth_axis, cells_apart, doppler_axis, nearest_to_look
from stapcov.support.linalg import Array

EVERYWHERE = (-180.0, 180.0)  # The sector, in degrees, that holds every azimuth.


@dataclass(frozen=True)
class Plane:
    """Doppler and azimuth. A point in it is a row of two places, one on each `Axis`: a Doppler, and as a rule a sine.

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
        """How many channels and pulses are in use."""
        return len(self.geometry.along[self.channels]), len(self.times)

    @cached_property
    def rows(self) -> Array:
        """Where the elements in use lie in a whole snapshot."""
        channels, pulses = len(self.geometry.channels), len(self.geometry.pulses)
        elements = np.arange(channels * pulses).reshape(channels, pulses)
        return elements[self.channels][:, self.pulses].ravel()

    @cached_property
    def numbers(self) -> tuple[Array, Array]:
        """The numbers that the channels and the pulses in use have in the cube."""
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
        """The F Dopplers and the A places of azimuth that are searched, half a cell apart."""
        return self.axes[0].search(), self.axes[1].search()

    @cached_property
    def beams(self) -> Beams:
        """The (F, A) steering vectors of the grid."""
        return Beams(self.spatial(self.grid[1]), self.temporal(self.grid[0]))

    @cached_property
    def look(self) -> Array:
        """(channels, 1): the spatial vector of the transmit beam."""
        return self.geometry.spatial([self.geometry.look])[self.channels]

    @cached_property
    def plain(self) -> Beams:
        """The transmit beam, through Doppler filters with a Hann taper. They keep the power of white noise."""
        return Beams(self.look / np.linalg.norm(self.look), self.beams.temporal * hann(self.times))

    def factors(self, points: Array) -> tuple[Array, Array]:
        """Return the (channels, points) spatial and the (pulses, points) temporal steering vectors."""
        return self.spatial(points[:, 1]), self.temporal(points[:, 0])

    def spatial(self, places: Array) -> Array:
        return self.geometry.spatial(self.axes[1].value(places))[self.channels]

    def temporal(self, dopplers: Array) -> Array:
        return self.geometry.temporal(dopplers)[self.pulses]

    def azimuths(self, places: Array) -> Array:
        """Convert places to degrees. Of azimuths that the array cannot tell apart, the nearest to its look is taken."""
        return nearest_to_look(self.geometry, self.axes[1].value(places))

    def in_sector(self, places: Array, sector: tuple[float, float]) -> Array:
        """Return a mask of the places that lie between two azimuths. If none does, it marks the nearest."""
        azimuths = self.azimuths(places)
        outside = np.maximum(np.maximum(sector[0] - azimuths, azimuths - sector[1]), 0)
        return outside == outside.min()

    def points(self, doppler: Array, azimuth: Array) -> Array:
        """Convert Dopplers, and azimuths in degrees, to (points, 2)."""
        return np.column_stack([doppler, self.axes[1].place(azimuth)])

    def folded(self, points: Array) -> Array:
        """Bring points that have left the span of an axis back into it."""
        return np.column_stack([self.axes[0].folded(points[:, 0]), self.axes[1].folded(points[:, 1])])

    def gaps(self, axis: int, first: Array, second: Array) -> Array:
        """Return the distances between places on one axis, in resolution cells."""
        return cells_apart(first, second, self.axes[axis].cell, self.axes[axis].period)

    def apart(self, first: Array, second: Array) -> Array:
        """Return the (..., 2) distances between points, in resolution cells of Doppler and of azimuth."""
        return np.stack([self.gaps(axis, first[..., axis], second[..., axis]) for axis in range(2)], axis=-1)

    def nearest(self, points: Array) -> tuple[Array, Array]:
        """Return the indices, of Doppler and of azimuth, of the grid's beam that is nearest to each point."""
        doppler = self.gaps(0, points[:, :1], self.grid[0]).argmin(axis=1)
        azimuth = self.gaps(1, points[:, 1:], self.grid[1]).argmin(axis=1)
        return doppler, azimuth

    def grid_points(self, dopplers: Array, azimuths: Array) -> Array:
        """Return the (points, 2) of the grid's beams that have these indices."""
        return np.column_stack([self.grid[0][dopplers], self.grid[1][azimuths]])

    def highest(self, powers: Array) -> tuple[Array, Array]:
        """Return the point of the grid at which each of some (F, A, bins) maps is highest, and its value there."""
        by_beam = powers.reshape(len(self.beams), -1)
        dopplers, azimuths = np.unravel_index(by_beam.argmax(axis=0), self.beams.shape)
        return self.grid_points(dopplers, azimuths), by_beam.max(axis=0)
