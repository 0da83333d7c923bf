"""`knowledge-aided`: a prior covariance, loaded and blended with S, in the shares that held-out snapshots favour."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from stapcov.cube.formats.files import open_contents, split_reference
from stapcov.estimators.fitting.base import Estimator, Site
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.fitting.training import Training
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, is_hermitian, outer_sum, power
from stapcov.support.options import REQUIRED, Kind, option
from stapcov.support.spelling import setting

# Over the prior's mean eigenvalue. The last leaves nothing of the prior.
_LOADS = np.r_[np.logspace(-9, 1.5, 22), 1e6]
# The weights of S, over that which would make it as strong as the loaded prior.
_BLENDS = np.r_[1e-12, np.logspace(-3, 9, 49)]


@dataclass(frozen=True, eq=False)
class Prior:
    matrix: Array
    files: tuple[str, ...] = ("",)

    @cached_property
    def spectrum(self) -> tuple[Array, Array]:
        """The prior's eigenvalues over their mean, rising, and its eigenvectors."""
        values, vectors = np.linalg.eigh(self.matrix)
        return np.maximum(values / values.mean(), 0), vectors

    def part(self, rows: Array) -> "Prior":
        return (
            self
            if np.array_equal(rows, range(len(self.matrix)))
            else replace(self, matrix=self.matrix[np.ix_(rows, rows)])
        )


def _prior(given: Any) -> Prior:
    files: tuple[str, ...] = ("",)
    if isinstance(given, str | os.PathLike):
        reference = os.fsdecode(given).strip()
        file, name = split_reference(reference)
        contents = open_contents(file or reference.rpartition(":")[0] or reference)
        with contents.resources, naming_file(file):
            given, files = contents.matrix(name, "prior=FILE:DATASET").read_all(), (file, *contents.linked)
    matrix = np.array(given, complex)
    is_square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1]
    if not (is_square and np.isfinite(matrix).all() and matrix.any()):
        raise StapcovError(f"the prior has shape {matrix.shape}. It must be a square matrix, finite and not all zero.")
    if not is_hermitian(matrix):
        raise StapcovError("the prior is not Hermitian. Form it with the conjugate transpose, as X*X'/K.")
    matrix = (matrix + adjoint(matrix)) / 2
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -1e-5 * values[-1]:
        raise StapcovError("the prior has negative eigenvalues. Give a covariance matrix.")
    return Prior(matrix, files)


def _held_out(Z: Array) -> tuple[Array, Array, Array]:
    """For Σ = I + β·ZZᴴ at each β of the grid: β, the mean held-out score, and the mean of zᴴΣ⁻¹z / p.

    Runs of neighbouring snapshots are held out together. With A = (I + β·ZᴴZ)⁻¹ and A_f its block for a run, leaving
    the run out multiplies det Σ by det A_f, and gives its snapshots the forms diag(A_f⁻¹ − I) / β.
    """
    (p, K), run = Z.shape, min(8, max(1, Z.shape[1] // 16))
    _, singular, rows = np.linalg.svd(np.linalg.qr(Z, mode="r"), full_matrices=False)
    betas = _BLENDS * p / np.sum(singular**2)
    betas = betas[betas * singular[0] ** 2 < 1e11]
    V = adjoint(rows)[: K - K % run].reshape(-1, run, len(singular))
    shrinks = 1 / (1 + betas[:, None] * singular**2)
    pairs = (V[:, :, None] * V[:, None].conj()).reshape(-1, len(singular))
    outside = np.eye(run) - V @ adjoint(V) if p < K else 0
    A = (shrinks @ pairs.T).reshape(len(betas), -1, run, run) + outside
    rest = (singular**2 * shrinks @ pairs.T).reshape(A.shape)  # (I − A) / β, without the cancellation.
    forms = np.maximum(np.einsum("bfii->bfi", np.linalg.solve(A, rest)).real, 1e-300)
    log_det = np.linalg.slogdet(A)[1].mean(axis=1) - np.log(shrinks).sum(axis=1)
    return betas, p * np.log(forms).mean(axis=(1, 2)) + log_det, forms.mean(axis=(1, 2)) / p


class _Mixture(NamedTuple):
    """The loaded prior plus `beta` times the snapshots' outer sum, all times `scale`. A lower `score` is better."""

    score: float
    load: float
    beta: float
    scale: float


def _best_mixture(rotated: Array, excess: Array, load: float) -> _Mixture:
    """Choose β for one load. The snapshots are `rotated` to the prior's eigenvectors, whose powers are `excess`."""
    loaded = excess + load
    betas, scores, scales = _held_out(rotated / np.sqrt(loaded)[:, None])
    best = int(np.argmin(scores.round(6)))  # Rounded, so that the first of equals wins on any machine.
    score = scores[best] + np.log(loaded).sum()
    return _Mixture(round(score, 6), load, betas[best], scales[best])


@dataclass(frozen=True)
class KnowledgeAided(Estimator):
    """A prior covariance, loaded and blended with the sample's."""

    name = "knowledge-aided"
    details: ClassVar = {"prior_share": float, "sample_share": float}

    prior: Prior = option(REQUIRED, Kind("FILE:DATASET", _prior), "FILE:DATASET, a covariance in any units")

    @property
    def inputs(self) -> Mapping[str, str]:
        return dict.fromkeys(self.prior.files, hashlib.sha256(self.prior.matrix.tobytes()).hexdigest())

    def at(self, site: Site) -> Self:
        size, (channels, pulses) = len(self.prior.matrix), site.shape
        if size == len(site.rows):
            return self
        if size != channels * pulses:
            raise StapcovError(
                f"the prior is {size} x {size}, the wrong size for p = {len(site.rows)}. Give one for the same "
                f"channels and pulses, or match it with {setting('channels')} and {setting('pulses')}."
            )
        return replace(self, prior=self.prior.part(site.rows))

    def fit(self, data: Training) -> Estimate:
        if data.K < 2:
            raise StapcovError("knowledge-aided needs 2 snapshots, to hold one out. Raise K.")
        values, vectors = self.prior.part(data.rows).spectrum
        # The prior's own floor is just one of the loadings, so its clutter may be too weak as well as too strong.
        excess = values - values[0]
        unit = np.sqrt(power(data.X).mean())
        rotated = adjoint(vectors) @ data.X / unit
        loads = np.r_[max(values[0], _LOADS[0]), _LOADS]
        mixtures = [_best_mixture(rotated, excess, load) for load in loads]
        _, load, beta, scale = min(mixtures, key=lambda mixture: mixture.score)

        prior = outer_sum(vectors * np.sqrt(excess), scale * unit**2)
        sample = outer_sum(data.X, scale * beta)
        loading = scale * unit**2 * load
        covariance = add_to_diagonal(prior + sample, loading)
        shares = (float(part.trace().real / covariance.trace().real) for part in (prior, sample))
        noise = min(float(loading), data.noise_power("refined"))
        return Estimate(covariance, noise, details=dict(zip(self.details, shares, strict=True)))
