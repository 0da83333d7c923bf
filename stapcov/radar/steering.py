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

_FEW_PLACES = 4  # So few are chosen one by one, and not meant to cover their axis.
_COARSE_CELL = 1 / 1.5  # An axis with such a resolution has hardly a beam to fall between.
_WIDEST_STEP = 1.3  # In cells. Halfway along such a step, a uniform aperture has lost 7 dB.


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
    phases = np.rint(cycles[order] * 1e9) % 1e9 + 0.0  # In billionths of a cycle. Adding 0 turns -0 into 0.
    _, first, groups = np.unique(phases, axis=0, return_index=True, return_inverse=True)
    return order[first], groups.ravel()[np.argsort(order)]


def _has_gaps(places: Array, cell: float) -> bool:
    """Whether places that are meant to cover an axis, whose resolution is `cell`, leave room between their beams."""
    if len(places) <= _FEW_PLACES or cell >= _COARSE_CELL:
        return False
    widest_step = np.diff(np.sort(places)).max()
    return bool(widest_step > _WIDEST_STEP * cell)


@dataclass(frozen=True)
class Grid:
    """A Doppler-azimuth grid for one array. Cells with the same steering vector are one beam."""

    geometry: Geometry
    doppler: Sequence[float]
    azimuth: Sequence[float]

    def _groups(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """What `_distinct` gives for the Dopplers, and for the azimuths."""
        geometry = self.geometry
        doppler, azimuth = np.asarray(self.doppler, float), np.asarray(self.azimuth, float)
        pulse_cycles = np.outer(doppler, geometry.times - geometry.times[0])
        if geometry.table is None:
            channel_cycles = np.outer(np.sin(np.radians(azimuth)), geometry.along - geometry.along[0])
        else:  # Measured vectors repeat only after a whole turn.
            channel_cycles = azimuth[:, None] / 360
        return _distinct(doppler, pulse_cycles), _distinct(azimuth, channel_cycles, geometry.look)

    def working_memory(self) -> int:
        """The bytes needed to filter with every cell at once, roughly."""
        p = len(self.geometry.channels) * len(self.geometry.pulses)
        return 16 * len(self.doppler) * len(self.azimuth) * (5 * p + 128)

    def gaps(self) -> dict[str, str]:
        """A sentence for each axis whose steps are so wide that a target could hide between them."""
        gaps = {}
        for name, values, axis in (
            ("doppler", self.doppler, doppler_axis(self.geometry)),
            ("azimuth", self.azimuth, azimuth_axis(self.geometry)),
        ):
            if _has_gaps(axis.place(np.asarray(values)), axis.cell):
                gaps[name] = (
                    f"The steps of {setting(name)} are wider than the beam, so a target between them can be missed. "
                    "Give finer ones, or use `stapcov targets`, which searches between them."
                )
        return gaps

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
