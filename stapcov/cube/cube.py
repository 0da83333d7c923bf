"""The Cube: chosen channels and pulses of a datacube, read as snapshots when they are needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from stapcov.cube.formats.members import Contents
from stapcov.cube.samples import Samples
from stapcov.cube.source import Source
from stapcov.settings.groups import Reading
from stapcov.support.errors import StapcovError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.ranges import Selection, describe_indices, select, split_rows
from stapcov.support.spelling import setting

# Wanted bins this near each other are fetched in one read.
_NEAR = 64
_BYTES_AT_ONCE = 16 << 20
_SAMPLE = 256  # Range bins: two training windows.


def _runs(indices: Array, gap: int) -> list[Array]:
    return np.split(indices, np.flatnonzero(np.diff(indices) > gap) + 1)


@dataclass(frozen=True)
class Origin:
    """Where a Cube's samples come from.

    Attributes:
        reading: The settings that it was opened with.
        applied: The same, with the --convolve and --compress that its file asks for filled in.
        samples: As the file has them, after the filters.
        clean: The same, but with bad range bins set to zero first, unless those are to be refused.
        skipped: The bad bins met so far, each with its first bad channel and pulse.
        inputs: Every file that it is read from.
        filters: A digest of the waveforms that it is filtered with.
        pulse: The waveform that it is compressed with, if it is.
        filter_truth: What those filters make of a covariance.
        choices: Those of the source's notes that every command shows, since they tell of a choice made for the user.
        doubts: What its warnings are about: any of ``axes``, ``wrapped``, ``offset`` and ``noise``.
    """

    contents: Contents
    source: Source
    reading: Reading
    applied: Reading
    samples: Samples
    clean: Samples
    skipped: Mapping[int, tuple[int, int]]
    inputs: tuple[str, ...]
    filters: str
    pulse: Array | None
    filter_truth: Callable[[Array], Array]
    spacing_assumed: bool
    choices: tuple[str, ...]
    doubts: frozenset[str]

    @property
    def digest(self) -> str:
        return self.contents.digest() + self.filters

    @property
    def file(self) -> str | None:
        return None if self.contents.in_memory else self.contents.path


class Cube:
    """The channels and pulses in use of a datacube. `stapcov.Cube` adds what only the library's users need."""

    def __init__(self, origin: Origin, channel_spacing: float) -> None:
        self.origin, source = origin, origin.source
        self.path, self.channels, self.pulses = (
            origin.contents.path,
            tuple(origin.samples.channels),
            tuple(origin.samples.pulses),
        )
        self.range_bins, self.channel_spacing = origin.samples.bins, channel_spacing
        self.name, self.notes, self.warnings = source.name, source.notes, source.warnings

    def __str__(self) -> str:
        return "{}, {} channels x {} pulses x {} range bins".format(self.name, *self.shape)

    def __repr__(self) -> str:
        return f"<Cube {self.path}: {self}>"

    @property
    def shape(self) -> tuple[int, int, int]:
        """Channels in use, pulses in use, range bins."""
        return len(self.channels), len(self.pulses), self.range_bins

    def snapshots(self, range_bins: Selection = None) -> Array:
        """(p, bins) in complex128, with channels concatenated. Takes an index, a slice or a sequence.

        A sample that the file marks as missing is NaN.
        """
        with naming_file(self.path):
            return _gathered(self.origin.samples, np.array(select(range_bins, self.range_bins, "range bin")))

    def true_covariance(self) -> Array | None:
        """The (p, p) matrix stored beside a simulated cube, for the channels and pulses in use."""
        member = self.origin.contents.members.get(f"{self.origin.source.member.folder}true_covariance")
        if member is None:
            return None
        channels, pulses, _ = self.origin.source.shape
        with naming_file(self.path):
            if member.shape != (channels * pulses,) * 2 or member.kind == "other":
                raise StapcovError(
                    f"{member} does not fit {channels} channels x {pulses} pulses. "
                    f"Check {setting('axes')}, or give {setting('truth')}."
                )
            rows = element_indices(self.channels, self.pulses, pulses)
            block = member.read((_span(np.sort(rows)),) * 2).astype(complex)
            return self.origin.filter_truth(block[np.ix_(rows - rows.min(), rows - rows.min())])

    def close(self) -> None:
        self.origin.contents.resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _gathered(samples: Samples, bins: Array) -> Array:
    out, order = np.empty((len(samples.channels), len(samples.pulses), len(bins)), complex), np.argsort(bins)
    done, rising = 0, bool((np.diff(bins) > 0).all())
    for run in _runs(bins[order], _NEAR):
        block = samples.read(_span(run))
        columns = slice(done, done + len(run)) if rising else order[done : done + len(run)]
        out[..., columns] = block if block.shape[2] == len(run) else block[..., run - run[0]]
        done += len(run)
    return out.reshape(-1, len(bins))


def _span(rising: Array) -> slice:
    return slice(int(rising[0]), int(rising[-1]) + 1)


def element_indices(channels: Sequence[int], pulses: Sequence[int], all_pulses: int) -> Array:
    """Where the chosen channels and pulses lie in a snapshot of the whole cube."""
    return np.add.outer(np.multiply(channels, all_pulses), pulses).ravel()


def clean_snapshots(cube: Cube, bins: Array) -> Array:
    """(p, bins), with bad bins all zero unless --bad-bins refuses them."""
    with naming_file(cube.path):
        return _gathered(cube.origin.clean, np.asarray(bins))


def recorded_snapshots(cube: Cube, bins: Array) -> Array:
    """(p, bins), in which a bad sample stays NaN or Inf unless --bad-bins refuses it, and spoils no other."""
    with naming_file(cube.path):
        X = _gathered(cube.origin.samples, bins)
    # A filter spreads a bin that is missing whole over all that it reaches. As zeros it costs those little.
    if cube.origin.filters:
        spread = ~np.isfinite(X).any(axis=0)
        if spread.any():
            X[:, spread] = clean_snapshots(cube, bins[spread])
    return X


def pieces(cube: Cube) -> list[range]:
    """Split a cube's range bins into pieces: as many at a time as are quick to read and cheap to hold."""
    return split_rows(range(cube.range_bins), 1 + _BYTES_AT_ONCE // (16 * cube.shape[0] * cube.shape[1]))


def sample_bins(cube: Cube, centre: int | None = None) -> Array:
    """Consecutive bins that show what the recording is like: around `centre`, or else wherever it is not blank."""
    size = min(_SAMPLE, cube.range_bins)
    for share in (0.5, 0.75, 0.25, 1, 0):
        start = round(share * (cube.range_bins - size)) if centre is None else centre - size // 2
        bins = np.arange(size) + np.clip(start, 0, cube.range_bins - size)
        if centre is not None or np.nan_to_num(cube.snapshots(bins[size // 2 :][:8].tolist())).any():
            break
    return bins


def skipped_bins(cube: Cube) -> str:
    """A sentence on the bad bins met so far, or ''."""
    if not (skipped := cube.origin.skipped):
        return ""
    noun = "Range bins" if len(skipped) > 1 else "Range bin"
    channel, pulse = skipped[min(skipped)]
    return (
        f"{noun} {describe_indices(sorted(skipped))} held NaN, Inf or missing samples "
        f"(first at channel {channel}, pulse {pulse}), and counted as all zero."
    )


def require_finite(cube: Cube, snapshots: Array, bins: Array, role: str = "training bins") -> None:
    """Refuse snapshots that hold NaN or Inf, saying where. `bins` numbers their columns."""
    if cube.origin.reading.bad_bins == "skip":
        return
    bad = ~np.isfinite(snapshots)
    if bad.any():
        row = np.argwhere(bad.T)[0, 1]
        channel, pulse = divmod(row, len(cube.pulses))
        with naming_file(cube.path):
            raise StapcovError(
                f"NaN or Inf in the {role}: range bin {describe_indices(bins[bad.any(axis=0)])}, first at channel "
                f"{cube.channels[channel]}, pulse {cube.pulses[pulse]}. Mend the data, or avoid it with "
                f"{setting('bad_bins', 'skip')}, {setting('range_bin')}, {setting('K')}, {setting('channels')} or "
                f"{setting('pulses')}."
            )
