"""Space-time steering vectors, and grids of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import azimuth_axis, doppler_axis
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting


def _indices(given: int | Sequence[int]) -> Any:
    return np.arange(int(given)) if isinstance(given, Integral) else np.asarray(given)


def steering_vectors(
    channels: int | Sequence[int],
    pulses: int | Sequence[int],
    doppler: ArrayLike,
    azimuth: ArrayLike,
    channel_spacing: float = 0.5,
) -> Array:
    """exp(2πj·(channel·d·sin(azimuth) + pulse·doppler)) for every Doppler and azimuth.

    Args:
        channels, pulses: A count, or the indices in the cube.
        doppler: Normalised Doppler, in cycles a pulse.
        azimuth: Degrees from broadside.
        channel_spacing: d, in wavelengths.

    Returns:
        (p, dopplers, azimuths), with channels concatenated.
    """
    geometry = Geometry(_indices(channels), _indices(pulses), channel_spacing)
    vectors = np.einsum("ca,nf->cnfa", geometry.spatial(azimuth), geometry.temporal(doppler))
    return vectors.reshape(-1, *vectors.shape[2:])


def _distinct(values: Array, cycles: Array, centre: float = 0) -> tuple[Array, Array]:
    """Group the values whose rows of `cycles` agree modulo 1.

    Returns the index of the one that stands for each group (the nearest to `centre`, positive before negative),
    and each value's group.
    """
    order = np.lexsort((-values, np.abs(values - centre)))
    _, first, groups = np.unique(
        np.rint(cycles[order] * 1e9) % 1e9 + 0.0, axis=0, return_index=True, return_inverse=True
    )
    return order[first], groups.ravel()[np.argsort(order)]


@dataclass(frozen=True)
class Grid:
    """A Doppler-azimuth grid for one array. Cells with the same steering vector are one beam."""

    geometry: Geometry
    doppler: Sequence[float]
    azimuth: Sequence[float]

    def _groups(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        doppler, azimuth = np.asarray(self.doppler, float), np.asarray(self.azimuth, float)
        geometry, times, along = self.geometry, self.geometry.times, self.geometry.along
        by_azimuth = (
            np.outer(np.sin(np.radians(azimuth)), along - along[0])
            if geometry.table is None
            else azimuth[:, None] / 360
        )
        return _distinct(doppler, np.outer(doppler, times - times[0])), _distinct(azimuth, by_azimuth, geometry.look)

    def working_memory(self) -> int:
        """The bytes needed to filter with every cell at once, roughly."""
        p = len(self.geometry.channels) * len(self.geometry.pulses)
        return 16 * len(self.doppler) * len(self.azimuth) * (5 * p + 128)

    def gaps(self) -> dict[str, str]:
        """A sentence for each axis whose steps are so wide that a target could hide between them."""
        across, along = azimuth_axis(self.geometry), doppler_axis(self.geometry)
        axes = {
            "doppler": (np.asarray(self.doppler), along),
            "azimuth": (across.place(np.asarray(self.azimuth)), across),
        }
        return {
            name: f"The steps of {setting(name)} are wider than the beam, so a target between them can be missed. "
            "Give finer ones, or use `stapcov targets`, which searches between them."
            for name, (values, axis) in axes.items()
            if len(values) > 4 and axis.cell < 1 / 1.5 and np.diff(np.sort(values)).max() > 1.3 * axis.cell
        }

    def distinct(self) -> Array:
        """(dopplers, azimuths): true for the one cell that stands for each beam."""
        (dopplers, _), (azimuths, _) = self._groups()
        mask = np.zeros((len(self.doppler), len(self.azimuth)), bool)
        mask[np.ix_(dopplers, azimuths)] = True
        return mask

    def beams(self, distinct: bool = True) -> Beams:
        """The distinct steering vectors, or else that of every cell."""
        (dopplers, _), (azimuths, _) = self._groups()
        if not distinct:
            dopplers, azimuths = np.arange(len(self.doppler)), np.arange(len(self.azimuth))
        return Beams(
            self.geometry.spatial(np.take(self.azimuth, azimuths)),
            self.geometry.temporal(np.take(self.doppler, dopplers)),
        )

    def cells(self) -> Array:
        """(dopplers, azimuths): the number of each cell's beam."""
        (_, doppler_group), (azimuths, azimuth_group) = self._groups()
        return doppler_group[:, None] * len(azimuths) + azimuth_group
