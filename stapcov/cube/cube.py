"""The Cube: chosen channels and pulses of a datacube, read as snapshots when they are needed."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np

from stapcov.cube.formats.members import Contents
from stapcov.cube.source import Source
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.ranges import Selection, describe_indices, select

# Wanted bins this near each other are fetched in one read.
_NEAR = 64


def _runs(indices: Array, gap: int) -> list[Array]:
    return np.split(indices, np.flatnonzero(np.diff(indices) > gap) + 1)


class Cube:
    """A datacube, from `open_cube`. Close it, or use it in a ``with`` block.

    Attributes:
        channels, pulses: The indices in use.
        range_bins: How many there are.
        channel_spacing: In wavelengths.
        name: What is read from the file.
        notes: How it is read, and why.
        warnings: Doubts about that.
    """

    def __init__(
        self,
        contents: Contents,
        source: Source,
        channels: Sequence[int],
        pulses: Sequence[int],
        channel_spacing: float,
        filter_truth: Callable[[Array], Array],
    ) -> None:
        self.path, self.channels, self.pulses = contents.path, tuple(channels), tuple(pulses)
        self.range_bins, self.channel_spacing = source.shape[2], channel_spacing
        self.name, self.notes, self.warnings = source.name, source.notes, source.warnings
        self._contents, self._source, self._filter_truth = contents, source, filter_truth

    @property
    def shape(self) -> tuple[int, int, int]:
        """Channels in use, pulses in use, range bins."""
        return len(self.channels), len(self.pulses), self.range_bins

    def snapshots(self, range_bins: Selection = None) -> Array:
        """(p, bins) in complex128, with channels concatenated. Takes an index, a slice or a sequence."""
        with naming_file(self.path):
            bins = np.array(select(range_bins, self.range_bins, "range bin"))
            out = np.empty((*self.shape[:2], len(bins)), complex)
            pulses = slice(min(self.pulses), max(self.pulses) + 1)
            channel_rows, bin_columns = np.argsort(self.channels), np.argsort(bins)
            for channels in _runs(np.sort(self.channels), 1):
                rows, channel_rows = np.split(channel_rows, [len(channels)])
                remaining = bin_columns
                for run in _runs(bins[bin_columns], _NEAR):
                    columns, remaining = np.split(remaining, [len(run)])
                    block = self._source.read(_span(channels), pulses, _span(run))
                    wanted = block[:, np.subtract(self.pulses, pulses.start)][..., run - run[0]]
                    out[np.ix_(rows, np.arange(len(self.pulses)), columns)] = wanted
            return out.reshape(-1, len(bins))

    def true_covariance(self) -> Array | None:
        """The (p, p) matrix stored beside a simulated cube, for the channels and pulses in use."""
        member = self._contents.members.get(f"{self._source.member.folder}true_covariance")
        if member is None:
            return None
        channels, pulses, _ = self._source.shape
        with naming_file(self.path):
            if member.shape != (channels * pulses,) * 2 or member.kind == "other":
                raise StapcovError(
                    f"{member} does not fit {channels} channels x {pulses} pulses. Check --axes, or give --truth."
                )
            rows = element_indices(self.channels, self.pulses, pulses)
            block = member.read((_span(np.sort(rows)),) * 2).astype(complex)
            return self._filter_truth(block[np.ix_(rows - rows.min(), rows - rows.min())])

    def close(self) -> None:
        self._contents.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _span(rising: Array) -> slice:
    return slice(int(rising[0]), int(rising[-1]) + 1)


def element_indices(channels: Sequence[int], pulses: Sequence[int], all_pulses: int) -> Array:
    """Where the chosen channels and pulses lie in a snapshot of the whole cube."""
    return np.add.outer(np.multiply(channels, all_pulses), pulses).ravel()


def identify(cube: Cube) -> tuple[str, str]:
    """A digest of the cube's content, and a stamp that changes whenever its file is written."""
    return cube._contents.digest, cube._contents.stamp


def require_finite(cube: Cube, snapshots: Array, bins: Array, role: str = "training bins") -> None:
    """Refuse snapshots that hold NaN or Inf, saying where. `bins` numbers their columns."""
    bad = ~np.isfinite(snapshots)
    if bad.any():
        row = np.argwhere(bad.T)[0, 1]
        channel, pulse = divmod(row, len(cube.pulses))
        with naming_file(cube.path):
            raise StapcovError(
                f"NaN or Inf in the {role}: range bin {describe_indices(bins[bad.any(axis=0)])}, first at channel "
                f"{cube.channels[channel]}, pulse {cube.pulses[pulse]}. Mend the data, or avoid it with "
                "--range-bin, --K, --channels or --pulses."
            )
