"""Typed options, and the ``NAME[:key=value,...]`` strings that set them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from stapcov.support.errors import UsageError, unknown


@dataclass(frozen=True)
class Kind:
    """The values that an option takes: a description, and a converter that raises ValueError."""

    expects: str
    convert: Callable[[str], Any]

    def __or__(self, other: "Kind") -> "Kind":
        def convert(text: str) -> Any:
            try:
                return self.convert(text)
            except ValueError:
                return other.convert(text)

        return Kind(f"{self.expects} or {other.expects}", convert)

    def parse(self, text: object, name: str) -> Any:
        try:
            return self.convert(str(text).strip())
        except ValueError:
            raise UsageError(f"{name} must be {self.expects}, not '{text}'.") from None


def _kind(expects: str, convert: Callable[[str], Any], allowed: Callable[[Any], bool]) -> Kind:
    def checked(text: str) -> Any:
        value = convert(text)
        if not allowed(value):
            raise ValueError(text)
        return value

    return Kind(expects, checked)


def integer(least: int) -> Kind:
    return _kind(f"a whole number of at least {least}", int, lambda value: value >= least)


def between(low: float, high: float) -> Kind:
    return _kind(f"a number from {low:g} to {high:g}", float, lambda value: low <= value <= high)


def choice(*words: str) -> Kind:
    return _kind(" or ".join(words), str.lower, lambda value: value in words)


NUMBER = _kind("a finite number", float, math.isfinite)
POSITIVE = _kind("a positive number", float, lambda value: 0 < value < math.inf)
NON_NEGATIVE = _kind("a number of at least 0", float, lambda value: 0 <= value < math.inf)
PROBABILITY = _kind("a number above 0 and below 1", float, lambda value: 0 < value < 1)
DECIBELS = between(-300, 300)


@dataclass(frozen=True)
class Option:
    kind: Kind
    default: Any
    help: str


def split_spec(spec: str) -> tuple[str, dict[str, str]]:
    """Split ``NAME[:key=value,...]`` into the name and the unconverted values."""
    name, _, rest = spec.partition(":")
    given: dict[str, str] = {}
    for item in filter(None, map(str.strip, rest.split(","))):
        key, equals, value = item.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise UsageError(f"'{item}' in '{spec}' has no value. Write NAME:key=value,key=value.")
        if key in given:
            raise UsageError(f"'{spec}' sets {key} twice. Keep one.")
        given[key] = value
    return name.strip(), given


def resolve_options(owner: str, options: Mapping[str, Option], given: Mapping[str, str]) -> dict[str, Any]:
    """Convert the given values and fill in the defaults."""
    for key in given:
        if key not in options:
            raise UsageError(unknown(f"{owner} option", key, options))
    return {
        key: option.kind.parse(given[key], f"{owner} option {key}") if key in given else option.default
        for key, option in options.items()
    }
