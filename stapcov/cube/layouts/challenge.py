"""The RFView challenge set, as public scripts load it: a file a CPI, with two impulse responses and a waveform."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from stapcov.cube.axes import Axes
from stapcov.cube.formats.members import Contents, Member
from stapcov.cube.layouts.plain import Found
from stapcov.cube.layouts.sums import add_arrays
from stapcov.cube.source import Source
from stapcov.support.errors import StapcovError
from stapcov.support.spelling import followed_by, setting

# Each name goes on with a suffix that tells its scenario.
_CLUTTER = "true_clutter_channel_cube"
_TARGETS = "true_target_channel_cube"
_WAVEFORM = "waveform"

_MOST_LISTED = 8  # Names in a message.


def _no_noise() -> str:
    return (
        f"the challenge set has no noise. Give {followed_by(setting('add_noise'), 'POWER')}, in the cube's units: "
        "`stapcov inspect` shows its power. "
        "Without it, `targets` and `track` add faint noise of their own, and their SNRs mean little."
    )


def _listed(members: Sequence[Member]) -> str:
    names = ", ".join(member.path for member in members[:_MOST_LISTED])
    return f"{names}, ..." if len(members) > _MOST_LISTED else names


def _with_suffix(members: Sequence[Member], stem: str, suffix: str) -> Sequence[Member]:
    """Narrow the members down to the one named `stem` + `suffix`, if there is such a one."""
    return [member for member in members if member.name == stem + suffix] or members


@dataclass(frozen=True)
class _Challenge:
    """The arrays of one struct, or of the top of a file, whose names are those of the challenge set."""

    clutter: Sequence[Member]
    targets: Sequence[Member]
    waveforms: Sequence[Member]

    @property
    def responses(self) -> list[Member]:
        return [*self.clutter, *self.targets]

    @property
    def suffix(self) -> str:
        """The suffix of the first scenario."""
        return self.responses[0].name.removeprefix(_CLUTTER).removeprefix(_TARGETS)

    def waveform(self) -> str:
        """Return the path of the one waveform that goes with the impulse responses."""
        fitting = _with_suffix(self.waveforms, _WAVEFORM, self.suffix)
        if len(fitting) == 1:
            return fitting[0].path
        if fitting:
            raise StapcovError(
                f"{len(fitting)} arrays could be the waveform of {_listed(self.responses)}: {_listed(fitting)}. "
                f"Choose one, as with {setting('convolve', fitting[0].path)}."
            )
        as_they_are = "+".join(member.path for member in self.responses)
        raise StapcovError(
            "its impulse responses have no vector waveform_* beside them. Give the waveform with "
            f"{followed_by(setting('convolve'), 'DATASET')}, FILE:DATASET or lfm:bandwidth=HZ,duration=S,rate=HZ. Or "
            f"read them as they are, with {setting('dataset', as_they_are)}."
        )

    def _several_scenarios(self) -> str:
        first = [*self.clutter[:1], *_with_suffix(self.targets, _TARGETS, self.suffix)[:1]]
        dataset = "+".join(member.path for member in first)
        waveforms = _with_suffix(self.waveforms, _WAVEFORM, self.suffix)
        waveform = waveforms[0].path if len(waveforms) == 1 else "WAVEFORM"
        return (
            f"it holds several scenarios: {_listed(self.responses)}. Choose one, as with "
            f"{setting('dataset', dataset)} {setting('convolve', waveform)}, and for a search also "
            f"{setting('compress', waveform)}."
        )

    def open(self, axes: Axes | None, cpi: int) -> Source:
        if len(self.clutter) > 1 or len(self.targets) > 1:
            raise StapcovError(self._several_scenarios())
        source = add_arrays(self.responses, axes, cpi)
        if not self.targets:
            summed = f"the impulse response {source.name}, with no {_TARGETS}_* to add"
        elif not self.clutter:
            summed = f"the impulse response {source.name}, with no {_CLUTTER}_* to add"
        else:
            summed = f"the sum of the impulse responses {source.name}"
        notes = (f"RFView challenge set: {summed}", *source.notes)
        return replace(source, notes=notes, waveform=self.waveform, no_noise=_no_noise())


def _named(members: Sequence[Member], folder: str, stem: str) -> list[Member]:
    """Pick the members in a folder that are named `stem`, alone or with a suffix."""
    return [member for member in members if member.folder == folder and f"{member.name}_".startswith(f"{stem}_")]


def find_challenge(contents: Contents) -> Iterator[Found]:
    parts_of_pairs = {part for member in contents.members.values() for part in member.parts}
    members = [member for member in contents.members.values() if member.path not in parts_of_pairs]
    vectors = [member for member in members if member.kind != "other" and math.prod(member.shape) > 1]
    folders = {member.folder for member in members if member.name.startswith((_CLUTTER, _TARGETS))}
    for folder in sorted(folders):
        waveforms = _named(vectors, folder, _WAVEFORM) or _named(vectors, "", _WAVEFORM)
        challenge = _Challenge(_named(members, folder, _CLUTTER), _named(members, folder, _TARGETS), waveforms)
        paths = [member.path for member in challenge.responses]
        # A lone impulse response with no waveform is an array like any other.
        if len(paths) > 1 or (paths and waveforms):
            yield Found(folder[:-1] or "/", "RFView challenge set", paths, challenge.open)
