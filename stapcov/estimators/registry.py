"""The estimators by name, and the one way in which every caller runs them."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators import autoregressive, banded, loading, spiked, tabasco, tyler
from stapcov.estimators.auto.estimator import AUTO
from stapcov.estimators.parts.base import Estimate, Estimator
from stapcov.estimators.parts.noise import lacks_noise_floor
from stapcov.estimators.parts.training import Training
from stapcov.support.errors import StapcovError, UsageError, unknown
from stapcov.support.machine import blas_threads_for, require_memory
from stapcov.support.options import resolve_options, split_spec
from stapcov.support.ranges import describe_indices

ESTIMATORS: dict[str, Estimator] = {
    estimator.name: estimator
    for estimator in (
        banded.BANDED_SPIKED,
        tabasco.TABASCO,
        spiked.SPIKED,
        loading.DIAGONAL_LOADING,
        loading.SAMPLE,
        AUTO,
        autoregressive.AUTOREGRESSIVE,
        banded.BLOCK_BANDED,
        loading.LEDOIT_WOLF,
        spiked.RANK_CONSTRAINED,
        tyler.TYLER,
        loading.IDENTITY,
    )
}


@dataclass(frozen=True)
class Configured:
    """An estimator with its options settled. It holds plain values, so it can travel to a worker."""

    spec: str
    name: str
    options: dict[str, Any]

    @property
    def estimator(self) -> Estimator:
        return ESTIMATORS[self.name]

    def working_memory(self, p: int, K: int) -> int:
        """The bytes that one estimate needs at its peak, roughly."""
        return 16 * self.estimator.memory * (8 * p * p + 8 * p * K)

    def prepare(self, batch: Sequence[Training]) -> None:
        """Do for many problems at once what is quicker that way. `fit` gives the same without it."""
        if self.estimator.prepare is None:
            return
        by_shape = defaultdict(list)
        for data in batch:
            with suppress(StapcovError):  # `fit` reports it, for the problem that it belongs to.
                live = data.without_dead()
                by_shape[live.channels, live.pulses].append(live)
        for alike in by_shape.values():
            self.estimator.prepare(alike, **self.options)

    def fit(self, data: Training, channel_numbers: Sequence[int] | None = None) -> Estimate:
        """Estimate from the live part of the data. `channel_numbers` name its channels in warnings."""
        live = data.without_dead()
        result = self.estimator.fit(live, **self.options)
        warnings = _dead_warnings(data, channel_numbers or range(data.channels))
        if lacks_noise_floor(live.eigenvalues):
            warnings.append(
                "The data has no noise floor, so its noise power means little. "
                "If it is clutter alone, add noise with --add-noise POWER."
            )
        covariance = result.covariance
        if live.p < data.p:
            covariance = np.eye(data.p, dtype=complex) * result.noise_power
            covariance[np.ix_(data.live_rows, data.live_rows)] = result.covariance
        return replace(result, covariance=covariance, warnings=(*warnings, *result.warnings))


def _dead_warnings(data: Training, channel_numbers: Sequence[int]) -> list[str]:
    channels, pulses, snapshots = data.live
    warnings = []
    if not channels.all():
        dead = describe_indices(channel_numbers[index] for index in np.flatnonzero(~channels).tolist())
        warnings.append(
            f"Dead channel {dead}: all zero in the training bins. The estimate gives it noise alone; "
            "--channels leaves it out."
        )
    if not pulses.all():
        warnings.append(
            "Some pulses are all zero in the training bins. The estimate gives them noise alone; "
            "--pulses leaves them out."
        )
    if not snapshots.all():
        warnings.append("Some training bins are all zero. They were left out, so fewer than K were used.")
    return warnings


def configure(spec: str) -> Configured:
    """Look up ``NAME[:key=value,...]`` and check its options."""
    name, given = split_spec(spec)
    if name not in ESTIMATORS:
        raise UsageError(unknown("estimator", name, ESTIMATORS))
    estimator = ESTIMATORS[name]
    if len(clash := [key for key in estimator.exclusive if key in given]) > 1:
        raise UsageError(f"'{spec}' sets both {' and '.join(clash)}, which say the same thing. Keep one.")
    return Configured(spec.strip(), name, resolve_options(name, estimator.options, given))


def estimate(X: ArrayLike, estimator: str = "banded-spiked", channels: int = 1) -> Estimate:
    """Estimate a clutter-plus-noise covariance matrix.

    Args:
        X: (p, K) zero-mean training snapshots, one a column. Element ``channel * pulses + pulse``.
        estimator: ``NAME[:key=value,...]``, as ``stapcov estimators`` lists them.
        channels: The number of channels that each snapshot concatenates.

    Raises:
        StapcovError: A ValueError whose message names the cause and the remedy.
    """
    configured = configure(estimator)
    if np.ma.is_masked(X):
        raise StapcovError("X has masked values. Leave out the snapshots that hold them.")
    array = np.asarray(X)
    if array.ndim != 2 or array.size == 0 or array.dtype.kind not in "iufc":
        raise StapcovError(
            f"X must be a p x K array of numbers, one snapshot a column, not {array.dtype} {array.shape}."
        )
    p, K = array.shape
    if not isinstance(channels, Integral) or channels < 1 or p % channels:
        raise UsageError(f"channels must be a whole number that divides p = {p}, not {channels!r}.")
    if (needed := configured.working_memory(p, K)) > 1 << 28:  # Asking the system costs more than small work.
        require_memory(needed, f"p = {p} with K = {K}", "X must be p x K: is it transposed?")
    if not (finite := np.isfinite(array)).all():
        columns = describe_indices(np.flatnonzero(~finite.all(axis=0)))
        raise StapcovError(f"X holds NaN or Inf in column {columns}. Leave those snapshots out.")
    with blas_threads_for(p):
        return configured.fit(Training(array.astype(complex, copy=False), int(channels)))
