"""`estimate`: one covariance from snapshots in memory."""

from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators.fitting.base import Site
from stapcov.estimators.fitting.estimate import Estimate, amended
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.settings.groups import DEFAULT_ESTIMATOR
from stapcov.settings.kinds import ESTIMATOR, Cube, EstimatorSpec
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array
from stapcov.support.machine import blas_threads_for, require_memory
from stapcov.support.ranges import describe_indices
from stapcov.support.spelling import setting


def _as_matrix(X: ArrayLike, channels: int | None) -> tuple[Array, int | None]:
    if isinstance(X, str | PathLike | Cube):
        raise UsageError(
            "estimate takes training snapshots as an array. For a file or a Cube, call stapcov.estimate_cube, "
            "or give it cube.snapshots(bins)."
        )
    if np.ma.is_masked(X):
        raise StapcovError("X has masked values. Leave out the snapshots that hold them.")
    try:
        array = np.asarray(X)
    except ValueError:  # Ragged lists.
        array = np.asarray(None)
    if array.ndim not in (2, 3) or array.size == 0 or array.dtype.kind not in "iufc":
        raise StapcovError(
            "X must be a p x K array of numbers, one snapshot a column, or channels x pulses x K, "
            f"not {array.dtype} {array.shape}."
        )
    if array.ndim == 3:
        if channels not in (None, len(array)):
            raise UsageError(f"channels={channels!r}, but X {array.shape} has {len(array)}. Leave channels out.")
        return array.reshape(-1, array.shape[2]), len(array)
    if channels is not None and (not isinstance(channels, Integral) or channels < 1 or len(array) % channels):
        raise UsageError(f"channels must be a whole number that divides p = {len(array)}, not {channels!r}.")
    return array, channels


def estimate(
    X: ArrayLike, estimator: EstimatorSpec = DEFAULT_ESTIMATOR, channels: int | None = None, **options: Any
) -> Estimate:
    """Estimate a clutter-plus-noise covariance matrix.

    Args:
        X: Zero-mean training snapshots: (channels, pulses, K), or (p, K) with element ``channel * pulses + pulse``.
        estimator: ``NAME[:key=value,...]``, as `list_estimators` lists them, or a function ``fit(X, channels)``.
        channels: The number of channels that each column of a (p, K) matrix concatenates.
        options: The estimator's options.

    Raises:
        StapcovError: A ValueError whose message names the cause and the remedy.

    Example:
        >>> X = stapcov.simulate({"channels": 2, "pulses": 8}, range_bins=32).snapshots()
        >>> stapcov.estimate(X.reshape(2, 8, 32), "spiked", noise="refined").covariance.shape
        (16, 16)
    """
    configured = configure(ESTIMATOR.parse(estimator, setting("estimator")), options)
    array, channels = _as_matrix(X, channels)
    p, K = array.shape
    configured.require_covariance()
    configured = configured.at(Site((1, p), np.arange(p)))
    needed = configured.estimator.working_memory(channels or 1, p // (channels or 1), K)
    if needed > 1 << 28:  # Asking the system costs more than small work.
        require_memory(needed, f"p = {p} with K = {K}", "X must be p x K: is it transposed?")
    finite = np.isfinite(array)
    if not finite.all():
        columns = describe_indices(np.flatnonzero(~finite.all(axis=0)))
        raise StapcovError(f"X holds NaN or Inf in column {columns}. Leave those snapshots out.")
    with blas_threads_for(p):
        result = configured.fit(Training(array.astype(complex, copy=False), int(channels or 1)))
    if channels is None and configured.estimator.uses_channels:
        warning = (
            f"X is taken for one channel of {p} pulses. If it has more, {configured.spec} loses several dB: "
            "give channels=, or X as channels x pulses x K."
        )
        result = amended(result, warnings=(*result.warnings, warning))
    vars(result)["_made_by"] = configured.spec, int(channels or 1)  # For `plot`.
    return result
