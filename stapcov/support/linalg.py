"""Hermitian linear algebra that the estimators and the scores share."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, eigh_tridiagonal, eigvalsh_tridiagonal, lapack

from stapcov.support.errors import StapcovError

Array = NDArray[Any]


def adjoint(A: Array) -> Array:
    """The conjugate transpose of a matrix, or of each in a stack."""
    return A.conj().swapaxes(-1, -2)


def is_hermitian(A: Array) -> bool:
    """But for the rounding of single precision."""
    return bool(np.abs(A - adjoint(A)).max() <= 1e-6 * np.abs(A).max())


def power(A: Array) -> Array:
    return A.real**2 + A.imag**2


def single_power(A: Array, out: Array | None = None) -> Array:
    """As `power`, for a contiguous complex64 array, which is overwritten."""
    parts = A.view(np.float32)
    np.square(parts, out=parts)
    return np.add(parts[..., ::2], parts[..., 1::2], out=out)


def energies(X: Array) -> Array:
    """The squared length of each column of a complex matrix."""
    parts = np.ascontiguousarray(X).view(float)
    return np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)


def decibels(ratio: Any) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(ratio)


def outer_sum(X: Array, scale: float = 1.0) -> Array:
    """scale · X Xᴴ, exactly Hermitian, at half the cost of a general product."""
    if X.size == 0:
        return np.zeros((len(X), len(X)), complex)
    # Seen as a Fortran array, a C array is its own transpose, and so the product comes out transposed.
    return _mirrored(blas.zherk(scale, X) if X.flags.f_contiguous else blas.zherk(scale, X.T, trans=2).T)


def _mirrored(triangle: Array) -> Array:
    """The Hermitian matrix, in C order, of which one triangle is given and the other is zero."""
    full, other = (triangle, adjoint(triangle)) if triangle.flags.c_contiguous else (adjoint(triangle), triangle)
    full += other
    full.flat[:: len(full) + 1] /= 2
    return full


def _fortran_copy(A: Array) -> Array:
    """A copy of a Hermitian matrix for LAPACK to overwrite. Conjugating is far quicker than transposing."""
    return np.conjugate(A).T if A.flags.c_contiguous else A.copy("F")


def swap_axes(A: Array, blocks: int, square: bool = False) -> Array:
    """Reorder rows (and columns, if `square`) that come as `blocks` blocks, so that the block is fastest."""
    if square:
        inner = len(A) // blocks
        return A.reshape(blocks, inner, blocks, inner).transpose(1, 0, 3, 2).reshape(A.shape)
    return np.ascontiguousarray(A.reshape(blocks, len(A) // blocks, A.shape[1]).swapaxes(0, 1)).reshape(A.shape)


def add_to_diagonal(A: Array, value: float) -> Array:
    """Add in place, to a matrix or to each in a stack."""
    np.einsum("...ii->...i", A)[...] += value
    return A


def cholesky(A: Array) -> Array | None:
    """The lower factor, or None where A is not positive definite."""
    factor, failed = lapack.zpotrf(_fortran_copy(A), lower=True, overwrite_a=True)
    return None if failed else factor


def inverse_root(A: Array) -> Array:
    """L⁻¹, where A = L Lᴴ is positive definite."""
    factor = cholesky(A)
    if factor is None:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return lapack.ztrtri(factor, lower=True, overwrite_c=True)[0]


def inverse(A: Array) -> Array:
    """The inverse of a Hermitian matrix. An estimate left unrepaired may be indefinite, and is taken as it is."""
    factor = cholesky(A)
    if factor is not None:
        return _mirrored(lapack.zpotri(factor, lower=True, overwrite_c=True)[0])
    try:
        return np.linalg.inv(A)
    except np.linalg.LinAlgError:
        raise StapcovError("the estimate is singular. Use more snapshots, or repair=clip.") from None


def complex_normal(rng: np.random.Generator, *shape: int) -> Array:
    """Circular Gaussian samples of unit power."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)


class Spectrum:
    """The eigenvalues of a Hermitian matrix, largest first, and its eigenvectors on demand.

    One reduction to tridiagonal form serves both. So the values are the same to the last bit whether or
    not vectors are asked for, and only the vectors that are needed are transformed back.
    """

    def __init__(self, A: Array) -> None:
        work = int(lapack.zhetrd_lwork(len(A), lower=True)[0].real)
        self._reflectors, *self._tridiagonal, self._tau, _ = lapack.zhetrd(
            _fortran_copy(A), True, work, overwrite_a=True
        )

    @cached_property
    def values(self) -> Array:
        return eigvalsh_tridiagonal(*self._tridiagonal, lapack_driver="sterf")[::-1]

    @cached_property
    def _real_vectors(self) -> Array:
        return eigh_tridiagonal(*self._tridiagonal)[1][:, ::-1]

    def _back(self, real_vectors: Array) -> Array:
        V = real_vectors.astype(complex)
        if V[1:].size:
            work = 64 * (V.shape[1] + 65)  # Enough for LAPACK's blocked code.
            V[1:] = lapack.zunmqr("L", "N", self._reflectors[1:, :-1], self._tau, V[1:], work)[0]
        return V

    def vectors(self, count: int) -> Array:
        """The leading eigenvectors, as columns."""
        return self._back(self._real_vectors[:, :count] if count else np.zeros((len(self.values), 0)))

    def below(self, limit: float) -> tuple[Array, Array]:
        """The eigenvalues below a limit and their eigenvectors, quickly if they are few."""
        values, vectors = eigh_tridiagonal(*self._tridiagonal, select="v", select_range=(-np.inf, limit))
        return values, self._back(vectors)


def raise_eigenvalues(A: Array, floor: float) -> tuple[Array, int]:
    """The nearest matrix to A with no eigenvalue below `floor`, and the number that were raised."""
    rounding = len(A) * np.finfo(float).eps * A.diagonal().real.max()
    values, vectors = Spectrum(A).below(floor - min(rounding, floor / 2))
    raised = outer_sum(vectors * np.sqrt(floor - values))
    raised += A
    return raised, len(values)


def columns_of(X: Array, which: Array) -> Array:
    """X[..., which], in C order. Runs of neighbours are copied whole, which is several times quicker."""
    ends = np.flatnonzero(np.diff(which) != 1) + 1
    if 4 * len(ends) >= len(which):
        return X.take(which, axis=-1)
    return np.concatenate([X[..., run[0] : run[-1] + 1] for run in np.split(which, ends)], axis=-1)
