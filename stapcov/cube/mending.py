"""Faults of a receiver or a recorder: taking them out as the cube is read."""

from dataclasses import replace
from functools import cache

import numpy as np

from stapcov.cube.samples import Samples
from stapcov.support.linalg import Array
from stapcov.support.ranges import split_rows


def as_signed(source: Samples, bits: int) -> Samples:
    """Two's complement samples that were stored as unsigned."""

    def read(bins: slice) -> Array:
        parts = np.array(source.read(bins), complex, order="C").view(float)
        return np.where(parts >= 2.0 ** (bits - 1), parts - 2.0**bits, parts).view(complex)

    return replace(source, read=read)


def conjugated(source: Samples) -> Samples:
    return replace(source, read=lambda bins: source.read(bins).conj())


def _present(block: Array) -> Array:
    """(channels, 1, bins): false for a bin with a missing sample, and for a channel that is blank in a bin."""
    nonzero = block.any(axis=1 if block.shape[1] >= 4 else (0, 1), keepdims=True)
    return np.asarray(nonzero & np.isfinite(block).all(axis=(0, 1)))


def without_mean(source: Samples) -> Samples:
    """Each channel and pulse less its mean over range, which takes one pass when it is first needed."""

    @cache
    def mean() -> Array:
        total, count = np.zeros((), complex), np.zeros((), int)
        for bins in split_rows(range(source.bins), source.step):
            block = source.read(slice(bins.start, bins.stop)).astype(complex)
            present = _present(block)
            total, count = total + np.where(present, block, 0).sum(axis=2), count + present.sum(axis=2)
        return (total / np.maximum(count, 1))[..., None]

    def read(bins: slice) -> Array:
        block = source.read(bins)
        return block - mean() * _present(block)

    return replace(source, read=read)


def blanked(source: Samples, skipped: dict[int, tuple[int, int]]) -> Samples:
    """Bins with NaN or Inf become all zero. `skipped` collects each, with its first such channel and pulse."""

    def read(bins: slice) -> Array:
        block = source.read(bins)
        with np.errstate(over="ignore", invalid="ignore"):
            if np.isfinite(block.sum()):
                return block
        bad = ~np.isfinite(block)
        for column in np.flatnonzero(bad.any(axis=(0, 1))).tolist():
            channel, pulse = np.argwhere(bad[..., column])[0]
            skipped[bins.start + column] = source.channels[channel], source.pulses[pulse]
        return np.where(bad.any(axis=(0, 1)), 0, block)

    return replace(source, read=read)
