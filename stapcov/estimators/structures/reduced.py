"""Weights that adapt only in a few beams around each cell: w = T(TᴴST + loading·I)⁻¹Tᴴy, with orthonormal T."""

import numpy as np

from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams
from stapcov.support.linalg import Array, add_to_diagonal, adjoint


def _neighbours(vectors: Array, count: int, taper: Array | None = None) -> Array:
    """(vectors, length, count): an orthonormal basis of each vector and the beams of a DFT's spacing next to it."""
    length = len(vectors)
    cells = np.arange(count) - (count - 1) // 2
    shifts = np.exp(2j * np.pi * np.outer(np.arange(length), cells) / length)
    return np.linalg.qr(vectors.T[..., None] * (shifts if taper is None else shifts * taper[:, None]))[0]


class Reduced(Structure):
    """T has `bins` Doppler bins, with the `taper` over pulses, for each of `beams` beams or, for None, each channel."""

    def __init__(
        self, X: Array, channels: int, bins: int, beams: int | None, loading: float, taper: Array | None
    ) -> None:
        self._X, self._channels, self._bins, self._beams = X, channels, bins, beams
        self._loading, self._taper, self.p = loading, taper, len(X)
        self._kept: tuple[Beams, tuple[Array, Array, Array, Array]] | None = None

    def _reduce(self, across: Array, along: Array, X: Array) -> Array:
        """(F, A or 1, columns of T, columns of X): TᴴX."""
        by_bin = adjoint(along).reshape(-1, along.shape[1]) @ X.reshape(self._channels, along.shape[1], -1)
        by_beam = adjoint(across).reshape(-1, self._channels) @ by_bin.reshape(self._channels, -1)
        shape = len(across), across.shape[2], len(along), self._bins, X.shape[1]
        return by_beam.reshape(shape).transpose(2, 0, 1, 3, 4).reshape(len(along), len(across), -1, X.shape[1])

    def _adapt(self, beams: Beams) -> tuple[Array, Array, Array, Array]:
        """T's two factors, and Tᴴy and the weights within T, both (F, A, columns of T)."""
        if self._kept is not None and self._kept[0] is beams:
            return self._kept[1]
        along, (F, A) = _neighbours(beams.temporal, self._bins, self._taper), beams.shape
        across = np.eye(self._channels)[None] if self._beams is None else _neighbours(beams.spatial, self._beams)
        spatial, temporal = (
            adjoint(basis) @ vectors.T[..., None]
            for basis, vectors in ((across, beams.spatial), (along, beams.temporal))
        )
        steering = np.einsum("as,fb->fasb", spatial[..., 0], temporal[..., 0]).reshape(F, A, -1)
        inner = np.empty_like(steering)
        for start in range(0, F, 16):  # All at once would be large.
            Z, some = self._reduce(across, along[start : start + 16], self._X), steering[start : start + 16]
            covariance = add_to_diagonal(Z @ adjoint(Z) / Z.shape[-1], self._loading)
            by_basis = some.reshape(len(some), len(across), -1, some.shape[-1]).swapaxes(2, 3)
            inner[start : start + 16] = np.linalg.solve(covariance, by_basis).swapaxes(2, 3).reshape(some.shape)
        if len(beams) > 1:
            self._kept = beams, (across, along, steering, inner)
        return across, along, steering, inner

    def weights(self, beams: Beams) -> Array:
        across, along, _, inner = self._adapt(beams)
        within = inner.reshape(*beams.shape, -1, self._bins)
        return (across @ within @ along.swapaxes(1, 2)[:, None]).reshape(len(beams), -1).T

    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        return np.hstack(
            [self.weights(Beams(a[:, None], b[:, None])) for a, b in zip(spatial.T, temporal.T, strict=True)]
        )

    def outputs(self, beams: Beams, X: Array) -> Array:
        across, along, _, inner = self._adapt(beams)
        by_basis = inner.conj().reshape(len(along), len(across), -1, inner.shape[-1])
        return (by_basis @ self._reduce(across, along, X)).reshape(*beams.shape, -1)

    def gains(self, beams: Beams) -> Array:
        *_, steering, inner = self._adapt(beams)
        return np.vecdot(inner, steering).real
