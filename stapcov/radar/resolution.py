"""How finely a radar tells Doppler and azimuth apart, and where they repeat."""

import math
from dataclasses import dataclass

import numpy as np

from stapcov.radar.geometry import Geometry, SteeringTable
from stapcov.support.linalg import Array, power


@dataclass(frozen=True)
class Axis:
    """Doppler or azimuth, as a place on a line along which beams are evenly wide.

    That is Doppler itself, the sine of the azimuth, or for a measured table the azimuth in radians.

    Attributes:
        low, high: The span that holds each steering vector once.
        cell: The resolution: about the distance from a beam's peak to its first null. Infinite for one element.
        period: That at which places repeat, or 0.
        rate: The RMS change of a steering vector's phases, in radians for a unit of place.
    """

    low: float
    high: float
    cell: float
    period: float
    rate: float
    scale: str = "plain"

    def place(self, values: Array) -> Array:
        """The place of each Doppler, or of each azimuth in degrees."""
        if self.scale == "plain":
            return values
        angles = np.radians(values)
        return np.sin(angles) if self.scale == "sine" else angles

    def value(self, places: Array) -> Array:
        """The Doppler, or the azimuth in degrees, within the span."""
        places = self.folded(places)
        if self.scale == "plain":
            return places
        angles = np.arcsin(places) if self.scale == "sine" else places
        return np.degrees(angles)

    def folded(self, places: Array) -> Array:
        return self.low + (places - self.low) % self.period if self.period else np.clip(places, self.low, self.high)

    def search(self) -> Array:
        """Places half a cell apart."""
        count = math.ceil(2 * (self.high - self.low) / self.cell - 1e-6)
        return np.linspace(self.low, self.high, count + 1)[: count if self.period else None]


def cells_apart(first: Array, second: Array | float, cell: float, period: float) -> Array:
    gap = np.abs(first - second)
    if period:
        gap = np.abs((gap + period / 2) % period - period / 2)
    return gap / cell


def _lattice(offsets: Array) -> float:
    """The largest step of which all offsets are multiples, or 0 if there is none of use."""
    gaps = np.diff(np.unique(offsets.round(9)))
    for parts in range(1, 9):
        steps = gaps / (gaps.min() / parts)
        if np.abs(steps - steps.round()).max() < 1e-6:
            return float(gaps.min() / parts)
    return 0.0


def _line(offsets: Array, centre: float, limit: float, scale: str) -> Axis:
    """For elements at `offsets`, whose phases are 2π · offset · place, with places within ±`limit`."""
    extent = np.ptp(offsets)
    if extent < 1e-9:
        return Axis(centre, centre, math.inf, 0, 0, scale)
    step = _lattice(offsets)
    mean_gap = extent / (len(offsets) - 1)
    aperture = extent + (step or mean_gap)
    cell = 1 / aperture
    rate = 2 * np.pi * float(offsets.std())
    repeats = step * 2 * limit >= 1 - 1e-9
    if not repeats:
        return Axis(-limit, limit, cell, 0, rate, scale)
    low = min(max(centre - 0.5 / step, -limit), limit - 1 / step)
    return Axis(low, low + 1 / step, cell, 1 / step, rate, scale)


def doppler_axis(geometry: Geometry) -> Axis:
    return _line(geometry.times.astype(float), 0, 0.5, "plain")


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt(power(vectors).sum(axis=0))


def _of_table(table: SteeringTable) -> Axis:
    fine = np.linspace(table.azimuth[0], table.azimuth[-1], 2001)
    vectors = _unit(table.at(fine))
    overlaps = np.sum(vectors[:, 1:].conj() * vectors[:, :-1], axis=0)
    turns = np.sqrt(np.maximum(1 - power(overlaps), 0))  # The angle from each vector to the next.
    rates = turns / np.radians(fine[1] - fine[0])
    low, high = np.radians(fine[[0, -1]])
    if rates.max() < 1e-3:
        return Axis(low, low, math.inf, 0, 0, "angle")
    # A uniform array's rate is 2π/√12 over its cell.
    cell = 2 * np.pi / math.sqrt(12) / np.quantile(rates, 0.95)
    return Axis(low, high, cell, 0, float(rates.mean()), "angle")


def azimuth_axis(geometry: Geometry) -> Axis:
    """The axis of azimuth. Where the array cannot tell azimuths apart, it spans those nearest to the look."""
    if geometry.table is not None:
        return _of_table(geometry.table)
    return _line(geometry.along, math.sin(math.radians(geometry.look)), 1, "sine")


def nearest_to_look(geometry: Geometry, azimuth: Array) -> Array:
    """For each azimuth, the one nearest to the look direction that has the same steering vector."""
    if geometry.table is None:
        behind = np.where(geometry.look > 0, 180, -180) - azimuth  # A line cannot tell front from back.
        behind_is_nearer = np.abs(behind - geometry.look) < np.abs(azimuth - geometry.look)
        return np.where(behind_is_nearer, behind, azimuth)

    fine, step = np.linspace(geometry.table.azimuth[0], geometry.table.azimuth[-1], 8001, retstep=True)
    given_vectors, fine_vectors = _unit(geometry.spatial(azimuth)), _unit(geometry.spatial(fine))
    likeness = power(given_vectors.conj().T @ fine_vectors)
    padded = np.pad(likeness, [(0, 0), (1, 1)])
    higher_neighbour = np.maximum(padded[:, :-2], padded[:, 2:])
    is_twin = (likeness > 0.999) & (likeness >= higher_neighbour)
    from_the_look = np.where(is_twin, np.abs(fine - geometry.look), np.inf)
    nearest_twin = fine[from_the_look.argmin(axis=1)]
    is_another = is_twin.any(axis=1) & (np.abs(nearest_twin - azimuth) > 2 * step)
    return np.where(is_another, nearest_twin, azimuth)
