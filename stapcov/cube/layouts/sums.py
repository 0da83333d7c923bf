"""A cube that is the sum of several arrays, such as clutter, targets and noise."""

from collections.abc import Sequence
from dataclasses import replace

from stapcov.cube.axes import Axes
from stapcov.cube.formats.members import Member
from stapcov.cube.layouts.plain import open_array
from stapcov.cube.source import Source
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting


def _common_chunks(sources: Sequence[Source]) -> tuple[int, int, int] | None:
    """Return the smallest extents that hold a compressed chunk of every source, or None if none is compressed."""
    chunks = [source.chunks for source in sources if source.chunks is not None]
    if not chunks:
        return None
    channels, pulses, bins = (max(extents) for extents in zip(*chunks, strict=True))
    return channels, pulses, bins


def add_sources(sources: Sequence[Source]) -> Source:
    """Add cubes of one shape, sample by sample as they are read. The first supplies the metadata."""
    first, *others = sources
    for other in others:
        if other.shape != first.shape:
            raise StapcovError(_mismatch(first.member, other.member))

    def read(channels: slice, pulses: slice, bins: slice) -> Array:
        total = first.read(channels, pulses, bins).astype(complex)
        for other in others:
            total += other.read(channels, pulses, bins)
        return total

    name = " + ".join(source.name for source in sources)
    notes = tuple(note for source in sources for note in source.notes)
    any_has_noise = not all(source.no_noise for source in sources)
    return replace(
        first,
        name=name,
        read=read,
        notes=notes,
        chunks=_common_chunks(sources),
        no_noise="" if any_has_noise else first.no_noise,
    )


def _mismatch(first: Member, other: Member) -> str:
    return (
        f"{first} and {other} differ in shape, so they cannot be added. "
        f"Save them in one shape, or read one alone, as with {setting('dataset', first.path)}."
    )


def _read_alike(member: Member, members: Sequence[Member]) -> Member:
    """Let an array borrow what it lacks from the others of its shape: their axis labels, and being complex.

    MATLAB saves an array as real if its imaginary part is zero, as it is where a scene has no target.
    """
    for other in members:
        if other.shape != member.shape:
            continue
        if member.kind == "real" and other.kind == "complex":
            member = replace(member, kind="complex")
        if other.labels and not member.labels:
            member = replace(member, labels=other.labels, labels_as_text=other.labels_as_text)
    return member


def add_arrays(members: Sequence[Member], axes: Axes | None, cpi: int) -> Source:
    """Add arrays of one shape. Arrays whose labels name their axes may store them in different orders."""
    first, *others = members
    for other in others:
        if "broken link" in first.description + other.description:
            continue  # Opening it says which file is missing.
        reordered = bool(first.labels and other.labels) and sorted(first.shape) == sorted(other.shape)
        pairs_beside_complex = first.shape == (*other.shape, 2) or other.shape == (*first.shape, 2)
        if other.shape != first.shape and not reordered and not pairs_beside_complex:
            raise StapcovError(_mismatch(first, other))
    return add_sources([open_array(_read_alike(member, members), axes, cpi) for member in members])
