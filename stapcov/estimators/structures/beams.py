"""Sets of space-time steering vectors, kept as their two factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stapcov.support.linalg import Array, adjoint, energies, single_power

_IN_CACHE = 1 << 15  # Outputs that are squared while the processor still holds them.


@dataclass(frozen=True)
class Beams:
    """Every column of `spatial` (channels, A) times every column of `temporal` (pulses, F).

    Values for each beam have the shape (F, A), and `vectors` lists the beams in that order.
    """

    spatial: Array
    temporal: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.temporal.shape[1], self.spatial.shape[1]

    def __len__(self) -> int:
        return self.spatial.shape[1] * self.temporal.shape[1]

    @cached_property
    def vectors(self) -> Array:
        """Y, (p, beams)."""
        return np.einsum("ca,nf->facn", self.spatial, self.temporal, order="C").reshape(len(self), -1).T

    @property
    def energies(self) -> Array:
        """(F, A): yᴴy."""
        return np.outer(energies(self.temporal), energies(self.spatial))

    @cached_property
    def _fourier(self) -> tuple[int, Array] | None:
        """The length and the bins of an FFT that gives the temporal products, if one does so more quickly."""
        pulses, count = self.temporal.shape
        if min(pulses, count) < 128:
            return None
        cycles = np.angle(self.temporal[1] / self.temporal[0]) / (2 * np.pi)
        length = round(1 / max(np.diff(np.sort(cycles)).min(), 1 / (8 * count)))
        bins = np.rint(cycles * length).astype(int) % length
        model = self.temporal[0] * np.exp(2j * np.pi * (np.outer(np.arange(pulses), bins) % length) / length)
        return (length, bins) if length >= pulses and np.abs(model - self.temporal).max() < 1e-8 else None

    def _over_pulses(self, V: Array) -> Array:
        if self._fourier is None:
            return adjoint(self.temporal) @ V
        length, bins = self._fourier
        return np.fft.fft(V, length, axis=1)[:, bins] * self.temporal[0, :, None].conj()

    def products(self, V: Array) -> Array:
        """(F, A, columns): yᴴv for every beam and every column of V, one axis at a time."""
        (channels, A), (pulses, F) = self.spatial.shape, self.temporal.shape
        if channels >= A:
            by_azimuth = adjoint(self.spatial) @ V.reshape(channels, -1)
            return self._over_pulses(by_azimuth.reshape(A, pulses, -1)).swapaxes(0, 1)
        by_doppler = self._over_pulses(V.reshape(channels, pulses, -1))
        return (adjoint(self.spatial) @ by_doppler.reshape(channels, -1)).reshape(A, F, -1).swapaxes(0, 1)

    @cached_property
    def _single(self) -> tuple[Array, Array]:
        return adjoint(self.spatial).astype(np.complex64), adjoint(self.temporal).astype(np.complex64)

    def powers(self, V: Array) -> Array:
        """(F, A, columns): |yᴴv|², for V of shape (pulses, channels, columns) in single precision."""
        (across, along), flat = self._single, V.reshape(len(V), -1)
        by_doppler = self._over_pulses(flat[None])[0].astype(np.complex64) if self._fourier else along @ flat
        by_doppler, powers = by_doppler.reshape(-1, *V.shape[1:]), np.empty((*self.shape, V.shape[2]), np.float32)
        step = 1 + _IN_CACHE // powers[0].size
        for start in range(0, len(powers), step):
            single_power(across @ by_doppler[start : start + step], powers[start : start + step])
        return powers


def paired(spatial: Array, temporal: Array) -> Array:
    """(p, points): the steering vector of each column of `spatial` with the same column of `temporal`."""
    return (spatial[:, None] * temporal).reshape(len(spatial) * len(temporal), -1)
