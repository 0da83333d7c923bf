"""`estimate`: one covariance from snapshots in memory."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.training import Training
from stapcov.estimators.registry import configure
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.machine import blas_threads_for, require_memory
from stapcov.support.ranges import describe_indices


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
    if (needed := configured.estimator.working_memory(p, K)) > 1 << 28:  # Asking the system costs more than small work.
        require_memory(needed, f"p = {p} with K = {K}", "X must be p x K: is it transposed?")
    if not (finite := np.isfinite(array)).all():
        columns = describe_indices(np.flatnonzero(~finite.all(axis=0)))
        raise StapcovError(f"X holds NaN or Inf in column {columns}. Leave those snapshots out.")
    with blas_threads_for(p):
        return configured.fit(Training(array.astype(complex, copy=False), int(channels)))
