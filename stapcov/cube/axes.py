"""What the axes of a stored array mean: as --axes says, as its labels say, or by assumption."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from stapcov.cube.formats.members import Member
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.spelling import quoting, setting

CUBE_AXES = ("channel", "pulse", "range")
_SYNONYMS = {
    "channel": r"chan\w*|ch|(rx|antenna|array)?elem\w*|ant|antennas?|rx\w*|receivers?|sensors?|subarrays?",
    "pulse": r"pulse\w*|slow\w*|pris?|chirps?",
    "range": r"range\w*|rng\w*|fast\w*|(bin|gate|sample|cell)s?",
    "cpi": r"cpis?|frames?|dwells?",
    "iq": r"iq|ri|reim|realimag|complex|parts?",
    "tx": r"tx\w*|transmit\w*",
}
# A name that holds two of these is two axes run together, and not a spelling of the first.
_STEMS = (r"chan|elem|^rx|rx$", r"pulse|slow|chirp", r"range|fast", r"^tx|tx$")


class AxisPart(NamedTuple):
    """One of the indices that a stored axis runs through. The role ``unit`` has length 1 and no meaning."""

    role: str
    size: int | None = None


# The parts of each stored axis, slowest first.
Axes = list[list[AxisPart]]


def _role(label: str) -> str | None:
    word = re.sub(r"^(n|num)_|[_ ]per[_ ].*|[^a-z]", "", label.lower())
    if sum(bool(re.search(stem, word)) for stem in _STEMS) > 1 and not re.fullmatch(r"tx(chan|elem)[a-z]{0,5}", word):
        return "channel" if word == "rxtx" else None
    for spelling in (word, re.sub(r"^(num|n)|(index|idx|dim|number)$", "", word)):
        for role, pattern in _SYNONYMS.items():
            if re.fullmatch(pattern, spelling):
                return role
    return None


def _part(text: str) -> AxisPart:
    """Parse ``NAME`` or ``NAME=SIZE``. The role is '' if that is not understood."""
    name, equals, size = text.partition("=")
    role = _role(name)
    if not role or re.search(r"\d", name):
        return AxisPart("", None)
    if not equals:
        return AxisPart(role, 2 if role == "iq" else None)
    is_a_count = size.strip().isdecimal() and int(size) > 0
    return AxisPart(role, int(size)) if is_a_count else AxisPart("", None)


def _parts(text: str) -> list[AxisPart]:
    return [_part(item) for item in text.split("+")]


def roles_of(axes: Axes) -> list[str]:
    return [part.role for parts in axes for part in parts if part.role != "unit"]


def _complete(axes: Axes) -> bool:
    roles = roles_of(axes)
    return "" not in roles and len(set(roles)) == len(roles) and "range" in roles


def parse_axes(text: str) -> Axes:
    axes = [_parts(each) for each in text.split(",")]
    if not _complete(axes) or any(part.role == "iq" and part.size != 2 for parts in axes for part in parts):
        raise UsageError(
            f"{quoting(setting('axes'), text)} is not understood. Name each axis of the array once, in order, "
            "from channel, pulse and range (and cpi, iq, tx or rx), as in range,channel,pulse. "
            "Join with +, and give a size with =, as in channel=4+pulse,range."
        )
    if any(sum(part.size is None for part in parts) > 1 for parts in axes):
        raise UsageError(
            f"{quoting(setting('axes'), text)} needs all sizes but one of a joined axis, as in channel=4+pulse,range."
        )
    return axes


def describe_axes(axes: Axes) -> str:
    def shown(part: AxisPart, joined: bool) -> str:
        return f"{part.role}={part.size}" if joined and part.size else part.role

    return ",".join("+".join(shown(part, len(parts) > 1) for part in parts) for parts in axes if roles_of([parts]))


def fitted(member: Member, axes: Axes) -> Axes | None:
    """The axes with one entry for each of the member's, or None if they cannot be its.

    A real array's last axis of 2 need not be named, nor need axes of length 1.
    """
    if member.kind == "other" or (member.kind == "complex" and "iq" in roles_of(axes)):
        return None
    if member.kind == "real" and "iq" not in roles_of(axes):
        axes = [*axes, [AxisPart("iq", 2)]]
    units = [index for index, size in enumerate(member.shape) if size == 1]
    spare = len(member.shape) - len(axes)
    if not 0 <= spare <= len(units):
        return None
    named, unnamed = iter(axes), units[len(units) - spare :]
    axes = [[AxisPart("unit", 1)] if index in unnamed else next(named) for index in range(len(member.shape))]
    return (
        None
        if any(parts == [AxisPart("iq", 2)] and size != 2 for parts, size in zip(axes, member.shape, strict=True))
        else axes
    )


def sized(member: Member, axes: Axes) -> Axes:
    """Fitted axes with every size filled in."""
    filled = []
    for parts, length in zip(axes, member.shape, strict=True):
        known = math.prod(part.size for part in parts if part.size)
        if length % known or (all(part.size for part in parts) and known != length):
            given = "+".join(f"{part.role}={part.size}" if part.size else part.role for part in parts)
            raise StapcovError(
                f"{member} has an axis of {length}, which does not fit {given}. Check {setting('axes')}."
            )
        filled.append([AxisPart(part.role, part.size or length // known) for part in parts])
    return filled


def from_labels(member: Member) -> Axes | None:
    """Where the labels name every axis that is longer than 1, or all but one of a cube's three."""
    if not member.labels:
        return None
    axes = [_parts(label) if re.search(r"[+=]", label) else [AxisPart(_role(label) or "")] for label in member.labels]
    for index, (parts, size) in enumerate(zip(axes, member.shape, strict=True)):
        role = parts[0].role
        if role == "iq" or (not role and size == 2 and member.kind == "real" and index == len(axes) - 1):
            axes[index] = [AxisPart("iq", 2)]
    roles = roles_of(axes)
    axes = [[AxisPart("")] if roles.count(parts[0].role) > 1 else parts for parts in axes]
    unknown = [index for index, parts in enumerate(axes) if not parts[0].role]
    absent = [role for role in CUBE_AXES if role not in roles_of(axes)]
    if len(unknown) > len(absent):
        axes = [
            [AxisPart("unit", 1)] if index in unknown and member.shape[index] == 1 else parts
            for index, parts in enumerate(axes)
        ]
        unknown = [index for index in unknown if member.shape[index] != 1]
    if len(unknown) == len(absent) == 1:
        axes[unknown[0]] = [AxisPart(absent[0])]
    ambiguous = any(sum(part.size is None for part in parts) > 1 for parts in axes)
    return axes if _complete(axes) and not ambiguous and fitted(member, axes) == axes else None


def assumed(member: Member) -> Axes | None:
    """Channel, pulse and range in that order, but for any one of them that a label names."""
    axes = fitted(member, [[AxisPart(role)] for role in CUBE_AXES])
    if axes is None or not member.labels:
        return axes
    places = [index for index, parts in enumerate(axes) if parts[0].role in CUBE_AXES]
    found = [_role(member.labels[index]) for index in places]
    known = [role if role in CUBE_AXES and found.count(role) == 1 else None for role in found]
    rest = [role for role in CUBE_AXES if role not in known]
    for index, role in zip(places, known, strict=True):
        axes[index] = [AxisPart(role or rest.pop(0))]
    return axes


def likely_axes(sizes: Sequence[int]) -> list[str]:
    """Guess the roles of three to five axes from their lengths: most range bins, and fewest channels.

    CPIs come first, or last where range comes first, as in MATLAB. Five axes have transmitters and receivers.
    """
    roles_by_size = ("tx", "rx", "pulse", "range") if len(sizes) == 5 else CUBE_AXES
    if len(sizes) == 3:
        return _by_size(sizes, roles_by_size)
    if sizes[0] == max(sizes):
        return [*_by_size(sizes[:-1], roles_by_size), "cpi"]
    return ["cpi", *_by_size(sizes[1:], roles_by_size)]


def _by_size(sizes: Sequence[int], roles: Sequence[str]) -> list[str]:
    """Hand out the roles, the first to the shortest axis."""
    shortest_first = sorted(range(len(sizes)), key=sizes.__getitem__)
    return [roles[shortest_first.index(axis)] for axis in range(len(sizes))]


def doubt(channels: int, pulses: int, bins: int) -> str:
    """What is odd about a cube of this shape, if anything."""
    if max(channels, pulses) > bins:
        return f"more {'channels' if channels > bins else 'pulses'} than range bins"
    return "far more channels than pulses" if channels > 2 * pulses > 2 else ""
