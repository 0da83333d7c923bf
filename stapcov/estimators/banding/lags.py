"""Grouping the entries of a matrix by how far apart their two elements lie."""

from functools import lru_cache

import numpy as np

from stapcov.support.linalg import Array


@lru_cache(maxsize=3)
def lag_matrix(channels: int, pulses: int, order: str) -> Array:
    """The lag of every entry of a matrix in the cube's element order.

    `order` is ``concatenated`` (subdiagonals as stored), ``interleaved`` (subdiagonals with the channel
    fastest) or ``pulse`` (pulse lags, whatever the channels).
    """
    channel, pulse = np.divmod(np.arange(channels * pulses), pulses)
    position = {
        "concatenated": channel * pulses + pulse,
        "interleaved": pulse * channels + channel,
        "pulse": pulse,
    }[order]
    return np.abs(position[:, None] - position)


def sum_by_lag(values: Array, lags: Array) -> Array:
    """Sum real `values` over each lag, both triangles together."""
    return np.bincount(lags.ravel(), values.ravel())
