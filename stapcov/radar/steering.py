"""Space-time steering vectors, and grids of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators.structures.beams import Beams
from stapcov.support.linalg import Array


def _indices(given: int | Sequence[int]) -> Array:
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
    spatial = np.outer(_indices(channels) * channel_spacing, np.sin(np.radians(azimuth)))
    temporal = np.outer(_indices(pulses), np.asarray(doppler))
    phase = spatial[:, None, None, :] + temporal[None, :, :, None]
    return np.exp(2j * np.pi * phase).reshape(-1, *phase.shape[2:])


def _distinct(values: Array, cycles: Array) -> tuple[Array, Array]:
    """Group the values whose rows of `cycles` agree modulo 1.

    Returns the index of the one that stands for each group (the nearest to 0, positive before negative),
    and each value's group.
    """
    order = np.lexsort((-values, np.abs(values)))
    _, first, groups = np.unique(
        np.rint(cycles[order] * 1e9) % 1e9 + 0.0, axis=0, return_index=True, return_inverse=True
    )
    return order[first], groups.ravel()[np.argsort(order)]


@dataclass(frozen=True)
class Grid:
    """A Doppler-azimuth grid for one array. Cells with the same steering vector are one beam."""

    channels: Sequence[int]
    pulses: Sequence[int]
    channel_spacing: float
    doppler: Sequence[float]
    azimuth: Sequence[float]

    def _groups(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        doppler, azimuth = np.asarray(self.doppler, float), np.asarray(self.azimuth, float)
        positions = np.subtract(self.channels, self.channels[0]) * self.channel_spacing
        return (
            _distinct(doppler, np.outer(doppler, np.subtract(self.pulses, self.pulses[0]))),
            _distinct(azimuth, np.outer(np.sin(np.radians(azimuth)), positions)),
        )

    def working_memory(self) -> int:
        """The bytes needed to filter with every cell at once, roughly."""
        return 16 * len(self.doppler) * len(self.azimuth) * (5 * len(self.channels) * len(self.pulses) + 128)

    def gaps(self) -> list[str]:
        """Warnings for an axis whose steps are so wide that a target could hide between them."""
        axes = {
            "--doppler": (np.asarray(self.doppler), np.ptp(self.pulses) + 1),
            "--azimuth": (
                np.sin(np.radians(self.azimuth)),
                (np.ptp(self.channels) + 1) * self.channel_spacing,
            ),
        }
        return [
            f"The steps of {flag} are wider than the beam, so a target between them can be missed. Give finer ones."
            for flag, (values, aperture) in axes.items()
            if len(values) > 4 and aperture > 1.5 and np.diff(np.sort(values)).max() * aperture > 1.3
        ]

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
            steering_vectors(self.channels, 1, [0], np.take(self.azimuth, azimuths), self.channel_spacing)[:, 0],
            steering_vectors(1, self.pulses, np.take(self.doppler, dopplers), [0])[:, :, 0],
        )

    def cells(self) -> Array:
        """(dopplers, azimuths): the number of each cell's beam."""
        (_, doppler_group), (azimuths, azimuth_group) = self._groups()
        return doppler_group[:, None] * len(azimuths) + azimuth_group
