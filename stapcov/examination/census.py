"""What only some range bins have: it is counted in one pass over the cube."""

from collections.abc import Iterator

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.damage import clipped, hopeless, repaired, without_gaps
from stapcov.examination.findings import Finding, Remedy, named
from stapcov.examination.levels import floor_is_white, noise_floor, range_level
from stapcov.examination.spikes import spikes, without_spikes
from stapcov.examination.windows import PulseWindows
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices

_FEWEST_BINS = 4


def _bins(marks: Array) -> str:
    return named("range bin", np.flatnonzero(marks).tolist())


class Census:
    """Counts for each range bin."""

    def __init__(self, range_bins: int) -> None:
        self.is_damaged = False
        self._counts = {kind: np.zeros(range_bins, int) for kind in ("missing", "clipped", "spikes")}
        self._blank, self._saturated, self._floor = (np.zeros(range_bins, kind) for kind in (bool, bool, float))
        self._floor_is_white = np.zeros(range_bins, bool)
        self._dead: tuple[set[int], set[int]] = set(), set()

    def count(self, recorded: Stretch, mend: Remedy) -> None:
        """`mend` applies what is known of the whole recording."""
        bins = slice(recorded.first_bin, recorded.first_bin + recorded.X.shape[1])
        piece, gaps = without_gaps(recorded)
        limited = clipped(piece)
        if piece is not recorded or limited.any():
            self._counts["missing"][bins], self._counts["clipped"][bins] = gaps.sum(axis=0), limited.sum(axis=0)
            self._saturated[bins], self.is_damaged, piece = hopeless(limited), True, repaired(recorded)
        if piece.present.any():
            piece = piece.without_dead()
            for dead, given, live in zip(self._dead, recorded.plane.numbers, piece.plane.numbers, strict=True):
                dead.update(np.setdiff1d(given, live).tolist())
        coarse = 2 * np.count_nonzero(piece.X) < len(piece.X) * piece.present.sum()  # A bin may be zero by chance.
        self._blank[bins] = ~(piece := mend(piece)).present & (not coarse)
        if piece.present.sum() >= _FEWEST_BINS:
            windows = PulseWindows(piece)
            self._counts["spikes"][bins], self._floor[bins] = spikes(windows).sum(axis=0), noise_floor(windows)
            self._floor_is_white[bins] = floor_is_white(windows)
            self._floor[bins] *= 8 * gaps.mean(axis=0) <= 1  # What is filled in has no noise of its own.

    def findings(self) -> Iterator[Finding]:
        for noun, dead in zip(("channel", "pulse"), self._dead, strict=True):
            if dead:
                found = f"Dead {noun} {describe_indices(sorted(dead))}: zero, missing or stuck in some or all bins."
                yield Finding("dead", found, f"The search does without it there; --{noun}s leaves it out everywhere.")
        if self._blank.any():
            yield Finding(
                "blank",
                f"Samples are all zero, or mostly missing, in {_bins(self._blank)}.",
                "No mover is found there.",
            )
        missing, limited, impulses = (each * ~self._blank for each in self._counts.values())
        if missing.any():
            found = f"{missing.sum()} samples are missing (zero, NaN or Inf), in {_bins(missing)}."
            yield Finding("missing", found, "The search fills them in from the others of their bin.")
        if limited.any():
            rest = f" The list may have ghosts, and lack weak movers, in {_bins(self._saturated)}."
            found = f"{limited.sum()} samples are clipped, in {_bins(limited)}."
            yield Finding(
                "clipped", found, f"The search restores those that it can.{rest * bool(self._saturated.any())}"
            )
        yield from range_level(self._floor, self._floor_is_white)
        if impulses.any():
            found = f"Single pulses hold spikes, {impulses.sum()} in all, in {_bins(impulses)}."
            yield Finding("spikes", found, "The search replaces them.", remedy=without_spikes)
