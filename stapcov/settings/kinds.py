"""The kinds of value that flags take. Each accepts the flag's text and the natural Python value."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from stapcov.support.options import Kind
from stapcov.support.ranges import (
    as_text,
    parse_grid,
    parse_indices,
    parse_mover,
    parse_sector,
    parse_sizes,
    parse_tolerance,
)

if TYPE_CHECKING:
    from stapcov.support.linalg import Array as Array
else:
    Array = Any


@runtime_checkable
class Cube(Protocol):
    """What tells a `stapcov.Cube` from a file name or an array."""

    def snapshots(self) -> Array: ...


@runtime_checkable
class Result(Protocol):
    """What tells a `stapcov.Result`."""

    command: str

    def read(self, name: str) -> Array: ...


@runtime_checkable
class Estimate(Protocol):
    """What tells a `stapcov.Estimate`."""

    def whiten(self, X: Array) -> Array: ...


FileName = str | os.PathLike[str]
EstimatorSpec = str | Callable[..., Any]


def _syntax(parse: Callable[[str], object], metavar: str) -> Kind:
    """A value that is kept as text, which a config can hold. `parse` words its own refusal, less the flag's name."""

    def convert(value: Any) -> str:
        text = as_text(value)
        parse(text)
        return text

    return Kind("", convert, metavar)


def _instance(expects: str, allowed: Callable[[Any], bool], metavar: str = "TEXT") -> Kind:
    def convert(value: Any) -> Any:
        if not allowed(value):
            raise TypeError(value)
        return value

    return Kind(expects, convert, metavar)


def _shard(value: Any) -> str:
    match = re.fullmatch(r"(\d+)[/,](\d+)", as_text(value).strip())
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(value)
    return f"{int(match[1])}/{int(match[2])}"


def _sign(value: Any) -> int:
    sign = float(value)
    if abs(sign) != 1:
        raise ValueError(value)
    return int(sign)


def _array(value: Any) -> Any:
    import numpy  # Only Python gives arrays, so it is loaded already.

    if not (hasattr(value, "__array__") or isinstance(value, list | tuple | range)):
        raise TypeError(value)
    return numpy.asarray(value)


def grid(limit: float) -> Kind:
    return _syntax(lambda text: parse_grid(text, "", limit), "GRID")


def several(value: Any) -> Sequence[Any]:
    """The values of a flag that repeats."""
    return () if value is None else value if isinstance(value, tuple) else (value,)


TEXT = _instance("text", lambda value: isinstance(value, str))
INDEX = Kind("a whole number", lambda value: int(str(value)), "N")
INDICES = _syntax(lambda text: parse_indices(text, ""), "INDICES")
SECTOR = _syntax(parse_sector, "FROM:TO")
SIZES = _syntax(parse_sizes, "SIZES")
CPIS = Kind(
    "", lambda value: INDEX.convert(value) if re.fullmatch(r"\s*-?\d+\s*", str(value)) else INDICES.convert(value)
)
DTYPE = Kind("a number type", lambda value: getattr(value, "__name__", None) or str(value), "TYPE")
NAMES = Kind("names, with commas between them", as_text)
FILE = Kind("a file name", os.fsdecode, "FILE")
ARRAY = Kind("an array", _array)
A_CUBE = _instance("a Cube", lambda value: isinstance(value, Cube))
AN_ESTIMATE = _instance("an Estimate", lambda value: isinstance(value, Estimate))
AXES = _instance("matplotlib Axes", lambda value: hasattr(_array([value]).flat[0], "pcolormesh"))
CUBE = FILE | A_CUBE | _instance("an array", lambda value: hasattr(value, "__array__"))
ROWS = _instance("rows", lambda value: isinstance(value, list | tuple) or hasattr(value, "__array__"))
MOVER = _syntax(parse_mover, "BIN,DOPPLER,AZIMUTH,SNR_DB")
TOLERANCE = _syntax(parse_tolerance, "BINS,DOPPLER,DEGREES")
RESULT = FILE | _instance("a Result", lambda value: isinstance(value, Result))
TABLE = _instance("a pair of table and angles", lambda value: isinstance(value, tuple) and len(value) == 2)
SCENE = FILE | _instance("a dict", lambda value: isinstance(value, Mapping))
ESTIMATOR = _instance("a name or a function", lambda value: isinstance(value, str) or callable(value), "SPEC")
SHARD = Kind("I/N, with I from 0 to N - 1", _shard, "I/N")
SIGN = Kind("1 or -1", _sign, "1|-1")
