"""A whole cube in channel, pulse, range order, and how a stored array's axes map onto that."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stapcov.cube.formats.members import Member, describe_shape, join_axis
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array

AXES = ("channel", "pulse", "range")
_SYNONYMS = {
    "channel": r"chan\w*|ch|(rx|antenna|array)?elem\w*|ant|antennas?|rx\w*|receivers?|sensors?|subarrays?",
    "pulse": r"pulse\w*|slow\w*|pris?|chirps?",
    "range": r"range\w*|rng\w*|fast\w*|(bin|gate|sample|cell)s?",
    "cpi": r"cpis?|frames?|dwells?",
    "iq": r"iq|ri|reim|realimag|complex|parts?",
}


@dataclass(frozen=True)
class Source:
    """A cube before channels and pulses are chosen.

    Attributes:
        read: Takes plain slices of channels, pulses and range bins, with both ends given.
        member: The array that it comes from, whose neighbours hold its metadata.
        notes: How it is read, and why.
    """

    name: str
    shape: tuple[int, int, int]
    read: Callable[[slice, slice, slice], Array]
    member: Member
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    channel_spacing: float | None = None


def _role(label: str) -> str | None:
    word = re.sub(r"^(n|num)_|[^a-z]", "", label.lower())
    for spelling in (word, re.sub(r"^(num|n)|(index|idx|dim|number)$", "", word)):
        for role, pattern in _SYNONYMS.items():
            if re.fullmatch(pattern, spelling):
                return role
    return None


def parse_axes(text: str) -> list[str]:
    roles = [_role(word) or "" for word in text.split(",")]
    if "" in roles or len(set(roles)) < len(roles) or "range" not in roles:
        raise UsageError(
            f"--axes '{text}' is not understood. Name each axis of the array once, in order, from channel, "
            "pulse and range (and cpi or iq for a further one), as in range,channel,pulse."
        )
    return roles


def is_cube(member: Member, roles: list[str] | None) -> bool:
    """Whether an array could be the cube, given the axes that the user named, if any."""
    count = 3 if roles is None else len(roles)
    if roles is not None and "iq" in roles:
        return member.kind == "real" and len(member.shape) == count and member.shape[roles.index("iq")] == 2
    if member.kind == "real":
        return member.shape[count:] == (2,)
    return member.kind == "complex" and len(member.shape) == count


def choose_cpi(cpi: int, count: int) -> int:
    if not 0 <= cpi < count:
        have = f"CPIs 0 to {count - 1}" if count > 1 else "one CPI, number 0"
        raise StapcovError(f"--cpi {cpi} is out of range: the file has {have}.")
    return cpi


def _roles_from_labels(member: Member) -> tuple[list[str], str, list[str]]:
    """The roles of a 3-D array's axes, the reason for them, and any doubts."""
    found = [_role(label) for label in member.labels] or [None] * 3
    known = [role if role in AXES and found.count(role) == 1 else None for role in found]
    rest = [role for role in AXES if role not in known]
    roles = [role or rest.pop(0) for role in known]
    labels = ", ".join(label or "?" for label in member.labels)
    if known.count(None) < 2:
        return roles, f"from its labels ({labels})", []
    channels, pulses, bins = (member.shape[roles.index(role)] for role in AXES)
    read_as = f"{member.path} is read as {channels} channels x {pulses} pulses x {bins} range bins"
    doubt = ""
    if max(channels, pulses) > bins:
        doubt = f"more {'channels' if channels > bins else 'pulses'} than range bins"
    elif channels > 2 * pulses > 2:
        doubt = "far more channels than pulses"
    elif tuple(roles) != AXES:
        doubt = f"its labels ({labels}) name only one axis"
    by_size = np.argsort(np.argsort(member.shape, kind="stable"))
    guess = ",".join(AXES[rank] for rank in by_size)
    warning = f"{read_as}: {doubt}. If its axes are in another order, give it, as in --axes {guess}."
    return roles, "assumed, as no labels name them", [warning] if doubt else []


def orient(member: Member, axes: list[str] | None, cpi: int) -> Source:
    """Read an array as a cube."""
    if not is_cube(member, axes):
        if member.kind != "complex":
            remedy = "Choose complex I/Q data, or name its axis of length 2 as iq in --axes"
        else:
            remedy = f"Name its {len(member.shape)} axes with --axes, from channel, pulse, range and cpi"
        raise StapcovError(f"{member} is not a cube of {len(axes or AXES)} axes. {remedy}.")
    if member.kind == "real":
        member = join_axis(member, axes.index("iq") if axes and "iq" in axes else len(member.shape) - 1)
    if axes is None:
        roles, reason, warnings = _roles_from_labels(member)
    else:
        roles, reason, warnings = [role for role in axes if role != "iq"], "from --axes", []
    sizes = dict.fromkeys((*AXES, "cpi"), 1) | dict(zip(roles, member.shape, strict=True))
    choose_cpi(cpi, sizes["cpi"])
    stored = [*roles, *(role for role in sizes if role not in roles)]

    def read(channels: slice, pulses: slice, bins: slice) -> Array:
        wanted = {"channel": channels, "pulse": pulses, "range": bins, "cpi": slice(cpi, cpi + 1)}
        block = member.read(tuple(wanted[role] for role in roles))
        block = block.reshape(block.shape + (1,) * (4 - block.ndim))
        return block.transpose([stored.index(role) for role in ("cpi", *AXES)])[0]

    note = f"{member.path} is {describe_shape(member.shape)}, {member.description}; axes {','.join(roles)} {reason}"
    shape = (sizes["channel"], sizes["pulse"], sizes["range"])
    return Source(member.path, shape, read, member, (note,), tuple(warnings))
