"""Typed options: dataclass fields that carry their own default, check and help.

Flags, config keys, keywords, scene keys and estimator options are all declared with `option`.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from stapcov.support.errors import StapcovError, UsageError, unknown
from stapcov.support.spelling import followed_by

T = TypeVar("T")
REQUIRED: Any = MISSING
# An estimator that names the user's own code.
CODE_SPEC = re.compile(
    r"(?:(?P<file>[^=]+?\.py|.+\.py)|(?P<module>[\w.]+)):(?P<function>[^\W\d][\w.]*)(?::(?P<options>.*))?"
)


@dataclass(frozen=True)
class Kind:
    """The values that an option takes.

    Attributes:
        expects: Completes "... must be".
        convert: Takes text or the natural Python value, and raises ValueError or TypeError for a wrong one.
        metavar: Stands for the value in --help.
    """

    expects: str
    convert: Callable[[Any], Any]
    metavar: str = "TEXT"

    def __or__(self, other: "Kind") -> "Kind":
        def convert(value: Any) -> Any:
            try:
                return self.convert(value)
            except (ValueError, TypeError):
                return other.convert(value)

        return Kind(f"{self.expects} or {other.expects}", convert, self.metavar)

    def parse(self, value: object, name: str) -> Any:
        try:
            return self.convert(value)
        except UsageError as error:
            raise UsageError(followed_by(name, str(error))) from None
        except StapcovError:
            raise
        except (ValueError, TypeError):
            shown = str(value) if len(str(value)) < 60 else type(value).__name__
            raise UsageError(f"{name} must be {self.expects}, not '{shown}'.") from None


def _kind(expects: str, convert: Callable[[str], Any], allowed: Callable[[Any], bool], metavar: str = "NUMBER") -> Kind:
    def checked(given: Any) -> Any:
        value = convert(str(given).strip())
        if not allowed(value):
            raise ValueError(given)
        return value

    return Kind(expects, checked, metavar)


def integer(least: int, most: float = math.inf) -> Kind:
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return _kind(f"a whole number {span}", int, lambda value: least <= value <= most, "N")


def between(low: float, high: float) -> Kind:
    return _kind(f"a number from {low:g} to {high:g}", float, lambda value: low <= value <= high)


def choice(*words: str) -> Kind:
    return _kind(" or ".join(words), str.lower, lambda value: value in words, "|".join(words))


def _switch(value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in ("1", "true", "t", "yes", "y", "on", "0", "false", "f", "no", "n", "off", ""):
        raise ValueError(value)
    return word in ("1", "true", "t", "yes", "y", "on")


def _in_units(units: Mapping[str, float], text: str) -> float:
    """A number, which may end in one of the units. Their letter case does not matter."""
    number, unit = re.fullmatch(r"(.*?)\s*([a-zµμ]*)", text.lower(), re.S).groups()  # type: ignore[union-attr]
    if unit and unit not in units:
        raise ValueError(text)
    return float(Decimal(repr(float(number))) * Decimal(repr(units.get(unit, 1))))  # 1.1GHz is 1.1e9 to the last bit.


_hertz = partial(_in_units, {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9})
_metres = partial(_in_units, {"m": 1, "km": 1e3})
_seconds = partial(_in_units, {"s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9})
HERTZ = _kind("a positive number, in Hz or with kHz, MHz or GHz", _hertz, lambda value: 0 < value < math.inf)
SIGNED_HERTZ = _kind("a finite number, in Hz or with kHz, MHz or GHz", _hertz, math.isfinite)
METRES = _kind("a finite number, in m or with km", _metres, math.isfinite)
DISTANCE = _kind("a number of at least 0, in m or with km", _metres, lambda value: 0 <= value < math.inf)
SECONDS = _kind("a positive number, in s or with ms, us or ns", _seconds, lambda value: 0 < value < math.inf)
NUMBER = _kind("a finite number", float, math.isfinite)
POSITIVE = _kind("a positive number", float, lambda value: 0 < value < math.inf)
NON_NEGATIVE = _kind("a number of at least 0", float, lambda value: 0 <= value < math.inf)
PROBABILITY = _kind("a number above 0 and below 1", float, lambda value: 0 < value < 1)
DECIBELS = between(-300, 300)
SWITCH = Kind("true or false", _switch)


@dataclass(frozen=True)
class Option:
    kind: Kind
    default: Any
    help: str


def option(default: Any, kind: Kind, help: str) -> Any:
    """A dataclass field that `build` fills from text."""
    return field(default=default, metadata={"option": Option(kind, default, help)})


def section(form: type) -> Any:
    """A field that holds a further dataclass of options."""
    return field(default_factory=form, metadata={"section": form})


def entries(form: type) -> Any:
    """A field that holds any number of such dataclasses."""
    return field(default=(), metadata={"entries": form})


def options_of(form: Any) -> dict[str, Option]:
    return {item.name: item.metadata["option"] for item in fields(form) if "option" in item.metadata}


def build(form: type[T], given: Any, owner: str, joint: str = ".", noun: str = "key") -> T:
    """Check a mapping against a dataclass of options, convert its values and fill in the defaults.

    Messages call a value ``owner + joint + key``, and a key an ``owner + " " + noun``.
    """
    known = {item.name: item.metadata for item in fields(form) if item.metadata}  # type: ignore[arg-type]
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise UsageError(f"{owner} must hold 'key: value' pairs, with keys among {', '.join(known)}.")
    for key in given:
        if key not in known:
            raise UsageError(unknown(f"{owner} {noun}", str(key), known))
    return form(**{key: _value(about, given.get(key), owner + joint + key) for key, about in known.items()})


def _value(about: Mapping[str, Any], given: Any, name: str) -> Any:
    if "section" in about:
        return build(about["section"], given, name)
    if "entries" in about:
        if not isinstance(given, list | tuple | None):
            raise UsageError(f"{name} must be a list. Start each entry with '- '.")
        return tuple(build(about["entries"], entry, f"{name}[{index}]") for index, entry in enumerate(given or ()))
    declared: Option = about["option"]
    if given is None and declared.default is REQUIRED:
        raise UsageError(f"{name} is missing. Add it: {_uncapitalised(declared.help)}.")
    return declared.default if given is None else declared.kind.parse(given, name)


def split_options(text: str, spec: str) -> dict[str, str]:
    """Split ``key=value,...``, the end of `spec`, leaving the values as text."""
    given: dict[str, str] = {}
    for item in filter(None, map(str.strip, text.split(","))):
        key, equals, value = item.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise UsageError(f"'{item}' in '{spec}' has no value. Write NAME:key=value,key=value.")
        if key in given:
            raise UsageError(f"'{spec}' sets {key} twice. Keep one.")
        given[key] = value
    return given


def merged(given: Mapping[str, Any], keywords: Mapping[str, Any], spec: str) -> dict[str, Any]:
    """The options of a spec, and those that came as keywords."""
    if twice := given.keys() & keywords.keys():
        raise UsageError(f"{min(twice)} is set both in '{spec}' and as a keyword. Keep one.")
    return {**given, **keywords}


def build_options(form: type[T], owner: str, given: Mapping[str, Any]) -> T:
    """The options of ``owner:key=value,...``."""
    return build(form, given, owner, " option ", "option")


def _uncapitalised(text: str) -> str:
    return text if text[:2].isupper() else text[0].lower() + text[1:]
