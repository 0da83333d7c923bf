"""What only some range bins have: it is counted in one pass over the cube."""

from collections.abc import Iterator, Sequence

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.damage import clipped, hopeless, repaired, without_gaps
from stapcov.examination.findings import Finding, Remedy, mended, named
from stapcov.examination.levels import floor_is_white, noise_floor, range_level
from stapcov.examination.spikes import spikes, without_spikes
from stapcov.examination.windows import PulseWindows
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices
from stapcov.support.spelling import setting

_FEWEST_BINS = 4  # Of a piece, for a covariance of its pulse windows.
_MOST_FILLED = 1 / 8  # A share of a bin. Filled samples have no noise of their own, so more would lower its floor.


def _bins(marks: Array) -> str:
    return named("range bin", np.flatnonzero(marks).tolist())


def _is_coarse(piece: Stretch) -> bool:
    """Whether the converter gives zero for most samples, so that a whole bin may be zero by chance."""
    samples = len(piece.X) * np.count_nonzero(piece.present)
    return bool(np.count_nonzero(piece.X) < samples / 2)


class Census:
    """The damage, the spikes and the noise floor of each range bin, counted a piece of the cube at a time.

    `remedies` mend the defects of the whole recording, which would else hide the spikes and bend the floor.

    Attributes:
        found_damage: Whether any sample so far was missing or clipped.
    """

    def __init__(self, range_bins: int, remedies: Sequence[Remedy]) -> None:
        self.found_damage = False
        self._remedies = remedies
        self._dead: dict[str, set[int]] = {"channel": set(), "pulse": set()}
        self._missing = np.zeros(range_bins, int)
        self._clipped = np.zeros(range_bins, int)
        self._spikes = np.zeros(range_bins, int)
        self._is_blank = np.zeros(range_bins, bool)
        self._is_saturated = np.zeros(range_bins, bool)  # Too much of the bin is clipped to be restored.
        self._hides_its_floor = np.zeros(range_bins, bool)
        self._floor = np.zeros(range_bins)
        self._floor_is_white = np.zeros(range_bins, bool)

    def count(self, recorded: Stretch) -> None:
        """Take in one piece of the cube, as it was recorded."""
        bins = slice(recorded.first_bin, recorded.first_bin + recorded.X.shape[1])
        live = self._count_damage(recorded, bins)
        if live.present.any():
            live = live.without_dead()
            self._note_dead(recorded, live)
        piece = mended(live, self._remedies)
        if not piece.present.all() and not _is_coarse(live):
            self._is_blank[bins] = ~piece.present
        if np.count_nonzero(piece.present) >= _FEWEST_BINS:
            windows = PulseWindows(piece)
            self._spikes[bins] = spikes(windows).sum(axis=0)
            self._floor[bins] = noise_floor(windows)
            self._floor_is_white[bins] = floor_is_white(windows)

    def _count_damage(self, recorded: Stretch, bins: slice) -> Stretch:
        """Count the missing and the clipped samples of a piece, and return it with those filled in."""
        piece, gaps = without_gaps(recorded)
        at_the_limit = clipped(piece)
        if piece is recorded and not at_the_limit.any():
            return recorded
        self.found_damage = True
        self._missing[bins] = gaps.sum(axis=0)
        self._clipped[bins] = at_the_limit.sum(axis=0)
        self._is_saturated[bins] = hopeless(at_the_limit)
        self._hides_its_floor[bins] = gaps.mean(axis=0) > _MOST_FILLED
        return repaired(recorded)

    def _note_dead(self, recorded: Stretch, live: Stretch) -> None:
        for noun, given, kept in zip(self._dead, recorded.plane.numbers, live.plane.numbers, strict=True):
            self._dead[noun] |= set(given.tolist()) - set(kept.tolist())

    def _dead_findings(self) -> Iterator[Finding]:
        for noun, numbers in self._dead.items():
            if numbers:
                found = f"Dead {noun} {describe_indices(sorted(numbers))}: zero, missing or stuck in some or all bins."
                yield Finding(
                    "dead", found, f"The search does without it there; {setting(noun + 's')} leaves it out everywhere."
                )
        if self._is_blank.any():
            found = f"Samples are all zero, or mostly missing, in {_bins(self._is_blank)}."
            yield Finding("blank", found, "No mover is found there.")

    def _damage_findings(self) -> Iterator[Finding]:
        missing = np.where(self._is_blank, 0, self._missing)
        if missing.any():
            found = f"{missing.sum()} samples are missing (zero, NaN or Inf), in {_bins(missing)}."
            yield Finding("missing", found, "The search fills them in from the others of their bin.")
        at_the_limit = np.where(self._is_blank, 0, self._clipped)
        if at_the_limit.any():
            found = f"{at_the_limit.sum()} samples are clipped, in {_bins(at_the_limit)}."
            in_search = "The search restores those that it can."
            if self._is_saturated.any():
                in_search += f" The list may have ghosts, and lack weak movers, in {_bins(self._is_saturated)}."
            yield Finding("clipped", found, in_search)

    def findings(self) -> Iterator[Finding]:
        """Tell what was counted, in the order in which the remedies apply."""
        yield from self._dead_findings()
        yield from self._damage_findings()
        yield from range_level(np.where(self._hides_its_floor, 0, self._floor), self._floor_is_white)
        if self._spikes.any():
            found = f"Single pulses hold spikes, {self._spikes.sum()} in all, in {_bins(self._spikes)}."
            yield Finding("spikes", found, "The search replaces them.", remedy=without_spikes)
