"""The chosen channels and pulses of a cube, read a span of range at a time."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stapcov.cube.formats.unpacking import require_space
from stapcov.cube.source import Source
from stapcov.support.linalg import Array
from stapcov.support.machine import usable_memory

_LEAST_SLAB_BYTES = 2 << 20
_MOST_SLAB_BYTES = 256 << 20


@dataclass(frozen=True)
class Samples:
    """`read` takes a plain slice of the `bins`, and gives (channels, pulses, bins). Do not write to that."""

    channels: Sequence[int]
    pulses: Sequence[int]
    bins: int
    read: Callable[[slice], Array]

    @property
    def step(self) -> int:
        """How many bins to take at a time in a pass over all."""
        return max(1, _LEAST_SLAB_BYTES // (8 * len(self.channels) * len(self.pulses)))


def _groups(indices: Sequence[int], together: Callable[[Array], Array]) -> Iterator[tuple[slice, Array, Array]]:
    """Spans that are read as one: each span, which of its entries are wanted, and where those belong."""
    order = np.argsort(indices)
    rising = np.take(indices, order)
    for places in np.split(order, np.flatnonzero(np.diff(together(rising))) + 1):
        wanted = np.take(indices, places)
        yield slice(int(wanted[0]), int(wanted[-1]) + 1), wanted - wanted[0], places


def _fill(
    out: Array, source: Source, channels: Sequence[int], pulses: Sequence[int], bins: slice, piecemeal: bool
) -> Array:
    def channel_groups(rising: Array) -> Array:
        if source.chunks is None:
            return rising - np.arange(len(rising))
        return rising // source.chunks[0] if piecemeal or source.chunks[0] == 1 else 0 * rising

    def pulse_groups(rising: Array) -> Array:
        return rising // source.chunks[1] if source.chunks and piecemeal else 0 * rising

    for channel_span, channel_picks, rows in _groups(channels, channel_groups):
        for pulse_span, pulse_picks, columns in _groups(pulses, pulse_groups):
            block = source.read(channel_span, pulse_span, bins)
            whole = block.shape[:2] == (len(rows), len(columns))
            out[np.ix_(rows, columns)] = block if whole else block[np.ix_(channel_picks, pulse_picks)]
    return out


def slab_bins(source: Source, p: int) -> int:
    """The range bins that are decompressed at a time: a whole number of chunks."""
    depth = source.chunks[2] if source.chunks else 1
    return min(source.shape[2], depth * -(-_LEAST_SLAB_BYTES // (8 * p * depth)))


def fits_memory(source: Source, p: int) -> bool:
    return 16 * p * slab_bins(source, p) <= min(_MOST_SLAB_BYTES, usable_memory() // 8)


def _as_slice(indices: Sequence[int]) -> slice | None:
    """The slice that picks these indices, if they are consecutive."""
    start = indices[0]
    stop = start + len(indices)
    return slice(start, stop) if list(indices) == list(range(start, stop)) else None


def chosen(source: Source, channels: Sequence[int], pulses: Sequence[int], resources: ExitStack) -> Samples:
    """A compressed cube is read in slabs of whole chunks, and the last few are kept: on disk, if they are large."""
    shape = len(channels), len(pulses)
    depth = slab_bins(source, shape[0] * shape[1])
    channel_slice, pulse_slice = _as_slice(channels), _as_slice(pulses)

    def direct(bins: slice) -> Array:
        if channel_slice is not None and pulse_slice is not None:
            return source.read(channel_slice, pulse_slice, bins)
        return _fill(np.empty((*shape, bins.stop - bins.start), complex), source, channels, pulses, bins, False)

    @lru_cache(maxsize=3)
    def slab(start: int) -> Callable[[], Array]:
        bins = slice(start, min(start + depth, source.shape[2]))
        if fits_memory(source, shape[0] * shape[1]):
            in_memory = direct(bins)
            return lambda: in_memory
        size = (*shape, bins.stop - start)
        require_space(16 * int(np.prod(size)), f"one layer of the chunks of {source.name}")
        file = tempfile.TemporaryFile()  # noqa: SIM115
        _fill(np.memmap(file, complex, "w+", shape=size), source, channels, pulses, bins, True)

        def mapped() -> Array:
            return np.memmap(file, complex, "r", shape=size)

        resources.callback(weakref.finalize(mapped, file.close))
        return mapped

    def from_slabs(bins: slice) -> Array:
        starts = range(bins.start - bins.start % depth, bins.stop, depth)
        pieces = [slab(start)()[..., max(0, bins.start - start) : bins.stop - start] for start in starts]
        return np.asarray(pieces[0]) if len(pieces) == 1 else np.concatenate(pieces, axis=2)

    return Samples(channels, pulses, source.shape[2], direct if source.chunks is None else from_slabs)
