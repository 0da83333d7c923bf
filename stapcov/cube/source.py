"""A whole cube in channel, pulse, range order, and reading one from an array of any other arrangement."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from stapcov.cube.axes import Axes, sized
from stapcov.cube.formats.members import Member, join_parts
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_ORDER = ("cpi", "tx", "channel", "pulse", "range", "iq")
# A joined axis is read in pieces if one span of it would be this many times what is wanted.
_WASTE = 8


@dataclass(frozen=True)
class Source:
    """A cube before channels and pulses are chosen.

    Attributes:
        read: Takes plain slices of channels, pulses and range bins, with both ends given.
        member: The array that it comes from, whose neighbours hold its metadata.
        notes: How it is read, and why.
        cpi: Which CPI of its file it is, and how many there are.
        chunks: The channels, pulses and range bins that are compressed together, if any are.
        header: What its layout's own header says of the radar, by the names of our flags.
        channel_metres: The distance between neighbouring channels, where the file gives it in metres.
        unknown_spacing: What to tell the user if the channel spacing has to be assumed.
        axes_assumed: Whether neither a flag nor a label names its axes.
        axes_in_doubt: Whether a warning says that its axes may be in another order.
        waveform: For impulse responses: gives the path of the waveform that makes them returns, or refuses.
        no_noise: The warning that it has no noise, where its layout tells that.
    """

    name: str
    shape: tuple[int, int, int]
    read: Callable[[slice, slice, slice], Array]
    member: Member
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    cpi: tuple[int, int] = (0, 1)
    chunks: tuple[int, int, int] | None = None
    header: Mapping[str, float] = field(default_factory=dict)
    channel_metres: float | None = None
    unknown_spacing: str = ""
    axes_assumed: bool = False
    axes_in_doubt: bool = False
    waveform: Callable[[], str] | None = None
    no_noise: str = ""


def choose_cpi(cpi: int, count: int) -> int:
    if not -count <= cpi < count:
        have = f"CPIs 0 to {count - 1}" if count > 1 else "one CPI, number 0"
        raise StapcovError(f"{setting('cpi', cpi)} is out of range: the file has {have}.")
    return cpi % count


def _gather(member: Member, axes: Axes, wanted: Mapping[str, range]) -> Array:
    """The wanted indices of each role, with one axis a role in `_ORDER`."""
    key = []
    picks = {}
    for axis, parts in enumerate(axes):
        spans = [wanted[part.role] for part in parts]
        if len(parts) == 1:
            key.append(slice(spans[0].start, spans[0].stop))
            continue
        index = np.ravel_multi_index(np.ix_(*spans), [part.size or 0 for part in parts]).ravel()
        first, last = int(index[0]), int(index[-1])
        is_wasteful = last - first > _WASTE * len(index) + 4096
        slowest_role, slowest_span = parts[0].role, spans[0]
        if is_wasteful and len(slowest_span) > 1 and member.chunks is None:
            pieces = [_gather(member, axes, {**wanted, slowest_role: range(at, at + 1)}) for at in slowest_span]
            return np.concatenate(pieces, axis=_ORDER.index(slowest_role))
        key.append(slice(first, last + 1))
        picks[axis] = index - first
    block = member.read(tuple(key))
    for axis, index in picks.items():
        block = block if block.shape[axis] == len(index) else block.take(index, axis)
    stored = [part.role for parts in axes for part in parts if part.role != "unit"]
    stored += [role for role in _ORDER if role not in stored]
    by_role = block.reshape([len(wanted[role]) for role in stored])
    return by_role.transpose([stored.index(role) for role in _ORDER])


def _chunk_extents(member: Member, axes: Axes) -> dict[str, int]:
    extents: dict[str, int] = {}
    for (slowest, *inner), chunk in zip(axes, member.chunks or (), strict=False):
        extents |= {part.role: part.size or 1 for part in inner}
        extents[slowest.role] = -(-chunk // math.prod(part.size or 1 for part in inner))
    return extents


def arrange(member: Member, axes: Axes, cpi: int) -> Source:
    """Read an array whose axes are known. Transmitters and receivers together make the channels."""
    axes = sized(member, axes)
    sizes = dict.fromkeys((*_ORDER, "unit"), 1) | {part.role: part.size or 0 for parts in axes for part in parts}
    cpi, receivers = choose_cpi(cpi, sizes["cpi"]), sizes["channel"]

    def read(channels: slice, pulses: slice, bins: slice) -> Array:
        wanted = {role: range(size) for role, size in sizes.items()}
        wanted |= {"cpi": range(cpi, cpi + 1), "pulse": wanted["pulse"][pulses], "range": wanted["range"][bins]}
        if sizes["tx"] == 1:
            wanted["channel"], channels = wanted["channel"][channels], slice(None)
        block = _gather(member, axes, wanted)
        block = block.reshape(-1, *block.shape[3:])[channels]
        return join_parts(block[..., 0], block[..., 1]) if sizes["iq"] == 2 else block[..., 0]

    shape, extents = (sizes["tx"] * receivers, sizes["pulse"], sizes["range"]), _chunk_extents(member, axes)
    together = shape[0] if sizes["tx"] > 1 else extents.get("channel", 1)
    chunks = (together, extents.get("pulse", 1), extents["range"]) if extents else None
    return Source(member.path, shape, read, member, cpi=(cpi, sizes["cpi"]), chunks=chunks)
