"""What a file holds, in one form for every format: named arrays that are read on demand."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from stapcov.cube.formats.pairs import PART_NAMES, partners
from stapcov.support.errors import StapcovError, unknown
from stapcov.support.linalg import Array

Key = tuple[slice, ...]
_MOST_VALUES = 10_000


@dataclass(frozen=True)
class Member:
    """An array as its author sees it, so with MATLAB's reversed storage undone.

    Attributes:
        read: Takes one slice an axis.
        labels: The names of the axes, where the file gives them.
        labels_as_text: Whether they come from an attribute, which may list the axes in either direction.
        chunks: The shape of the pieces that it is compressed in, if it is.
        attrs: Its scalar attributes, and those of the groups above it.
        identity: Equal for two links to one dataset.
        parts: The members that it was joined from.
    """

    path: str
    shape: tuple[int, ...]
    kind: Literal["complex", "real", "other"]
    description: str
    read: Callable[[Key], Array] = lambda key: np.empty(0)
    labels: tuple[str, ...] = ()
    attrs: Mapping[str, Any] = field(default_factory=dict)
    identity: Hashable = None
    parts: tuple[str, ...] = ()
    labels_as_text: bool = False
    chunks: tuple[int, ...] | None = None

    @property
    def folder(self) -> str:
        """The path up to and including its last slash."""
        return self.path[: self.path.rfind("/") + 1]

    @property
    def name(self) -> str:
        return self.path[len(self.folder) :]

    def read_all(self) -> Array:
        return self.read((slice(None),) * len(self.shape))

    def __str__(self) -> str:
        return f"{self.path} ({describe_shape(self.shape)}, {self.description})"


def describe_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "scalar"


def join_parts(real: Array, imaginary: Array) -> Array:
    joined = np.empty(np.shape(real), complex)
    joined.real, joined.imag = real, imaginary
    return joined


def array_member(path: str, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[Key], Array]) -> Member:
    """A member for stored data of any type. A compound of two known parts becomes complex."""
    if dtype.subdtype is not None and dtype.shape == (2,) and dtype.base.kind in "iuf":
        return Member(path, shape, "complex", f"complex as {dtype.base.name} pairs", partial(_read_last_axis, read))
    if dtype.kind in "iufc":
        return Member(path, shape, "complex" if dtype.kind == "c" else "real", dtype.name, read)
    fields = {name.lower().replace("_", ""): name for name in dtype.names or ()}
    for pair in PART_NAMES:
        if set(pair) == set(fields) and all(dtype[name].kind in "iuf" for name in fields.values()):
            real, imaginary = (fields[name] for name in pair)
            description = f"complex as {dtype[real].name} {real},{imaginary}"
            return Member(path, shape, "complex", description, partial(_read_fields, read, real, imaginary))
    what = f"compound {','.join(fields.values())}" if fields else "text" if dtype.kind in "SUO" else dtype.name
    return Member(path, shape, "other", what)


def _read_fields(read: Callable[[Key], Array], real: str, imaginary: str, key: Key) -> Array:
    block = read(key)
    return join_parts(block[real], block[imaginary])


def _read_last_axis(read: Callable[[Key], Array], key: Key) -> Array:
    block = read(key)
    return join_parts(block[..., 0], block[..., 1])


def _read_split(real: Member, imaginary: Member, key: Key) -> Array:
    return join_parts(real.read(key), imaginary.read(key))


def _split_pairs(members: Mapping[str, Member]) -> Iterator[Member]:
    """Complex arrays kept as two members: ``x_real`` with ``x_imag``, ``I_data`` with ``Q_data`` and the like."""
    by_lower_case = {path.lower(): member for path, member in members.items() if member.kind == "real"}
    for real in by_lower_case.values():
        for partner, stem in partners(real.path):
            imaginary = by_lower_case.get(partner)
            if imaginary is not None and imaginary.shape == real.shape and real.shape:
                yield replace(
                    real,
                    path=stem if stem and stem not in members else f"{real.path}+{imaginary.name}",
                    kind="complex",
                    description=f"complex from {real.name} and {imaginary.name}",
                    read=partial(_read_split, real, imaginary),
                    parts=(real.path, imaginary.path),
                )


@dataclass
class Contents:
    """An open file.

    Attributes:
        digest: Tells this content from other content, without reading all of a large file.
        stamp: Changes whenever the file is written.
        linked: The other files that its members are read from. The digest and the stamp cover them.
        missing: Those that its links name and that cannot be read, each with the reason.
        owner: The contents that these are a view of, which must stay open.
    """

    format: str
    members: dict[str, Member]
    attrs: Mapping[str, Any] = field(default_factory=dict)
    path: str = ""
    digest: Callable[[], str] = str
    stamp: str = ""
    linked: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    in_memory: bool = False
    owner: object = None
    resources: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        joined = {member.parts for member in self.members.values()}
        self.members |= {pair.path: pair for pair in list(_split_pairs(self.members)) if pair.parts not in joined}

    def resolve(self, name: str) -> str:
        """The path of the member or group meant. Dots will do for slashes, and a part for its pair."""
        plain = name.strip("/")
        for path in (plain, plain.replace(".", "/"), re.sub(r"/value(?=/|$)", "", plain)):
            for member in self.members.values():
                if path in member.parts:
                    return member.path
            if path in self.members or any(other.startswith(f"{path}/") for other in self.members):
                return path
        arrays = [path for path, member in self.members.items() if np.prod(member.shape) > 1]
        raise StapcovError(unknown("dataset", name, arrays[:40]))

    def numbers(self, name: str) -> Member:
        """The member of that name, which must be an array of numbers."""
        member = self.members.get(self.resolve(name))
        if member is None or member.kind == "other":
            raise StapcovError(f"'{name}' is not an array of numbers. `stapcov inspect` lists what there is.")
        return member

    def matrix(self, name: str, usage: str) -> Member:
        """The member of that name, or for '' the only square matrix. `usage` says how to name one."""
        if name:
            return self.numbers(name)
        square = [m for m in self.members.values() if len(m.shape) == 2 and m.shape[0] == m.shape[1] > 1]
        if len(square) != 1:
            names = ", ".join(member.path for member in square) or "none"
            raise StapcovError(f"name the covariance, as {usage}. Its square matrices: {names}.")
        return square[0]

    def scalar(self, name: str, near: Member, cpi: tuple[int, int] = (0, 1)) -> float | None:
        """A number kept as an attribute of a member, or as a variable beside it or at the top.

        `cpi` is an index and a count: a vector with an entry for each CPI will do.
        """
        value = near.attrs.get(name)
        if isinstance(value, int | float | np.integer | np.floating):
            return float(value)
        for path in (near.folder + name, name):
            member = self.members.get(path)
            if member is not None and member.kind == "real" and sum(size != 1 for size in member.shape) <= 1:
                if not 0 < math.prod(member.shape) <= max(cpi[1], _MOST_VALUES):
                    continue
                values = member.read_all().ravel()
                if len(values) == cpi[1] or (values == values[0]).all():
                    return float(values[min(cpi[0], len(values) - 1)])
        return None

    def beside(self, name: str, near: Member) -> Member | None:
        """An array of numbers beside a member, or at the top."""
        found = (self.members.get(path) for path in (near.folder + name, name))
        return next((member for member in found if member is not None and member.kind != "other"), None)

    def array(self, name: str, near: Member) -> Array | None:
        """A few numbers, kept as a `scalar` may be."""
        value = near.attrs.get(name)
        if isinstance(value, np.ndarray | list | tuple):
            return np.asarray(value)
        member = self.beside(name, near)
        return member.read_all() if member and math.prod(member.shape) <= _MOST_VALUES else None

    def count(self, name: str, near: Member, cpi: tuple[int, int] = (0, 1)) -> int | None:
        value = self.scalar(name, near, cpi)
        if value is not None and not (value >= 1 and float(value).is_integer()):
            raise StapcovError(f"'{name}' is {value:g}. It must be a whole number of at least 1.")
        return None if value is None else int(value)
