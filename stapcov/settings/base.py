"""A flag is declared once, as a dataclass field. The command line, the config key and the keyword follow from it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal

from stapcov.support.errors import STANDARD_INPUT
from stapcov.support.options import Kind
from stapcov.support.ranges import as_text
from stapcov.support.spelling import setting

Group = Literal[
    "argument",
    "training",
    "grid",
    "search",
    "tracking",
    "scoring",
    "scene",
    "figure",
    "radar",
    "reading",
    "running",
    "storing",
    "output",
]
# What a config says of an array that came from Python, and that it therefore cannot give again.
IN_MEMORY = "<array>"


@dataclass(frozen=True)
class Flag:
    """One setting.

    Attributes:
        group: Its heading in --help. An ``argument`` has no name on the command line.
        metavar: Stands for its value in --help, in place of its kind's.
        unset: What the default amounts to, where it depends on the data.
        shell: The command line's default, where that is not Python's.
        short: Its one-letter form.
        repeats: Whether it takes several values.
        negatable: Whether it has a --no- form.
        is_path: Whether it starts with a file name, which a result's config makes absolute.
        python_only: Whether the command line does without it.
    """

    kind: Kind
    help: str
    group: Group
    metavar: str = ""
    unset: str = ""
    shell: Any = None
    short: str = ""
    repeats: bool = False
    negatable: bool = False
    is_path: bool = False
    python_only: bool = False


def flag(default: Any, kind: Kind, group: Group, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"flag": Flag(kind, help, group, **more)})


def same_as(form: type, name: str, **changes: Any) -> Any:
    """A flag of other settings, with some of its declaration changed."""
    (original,) = (item for item in fields(form) if item.name == name)
    default = changes.pop("default", original.default)
    return field(default=default, metadata={"flag": replace(original.metadata["flag"], **changes)})


def same(value: object, other: object) -> bool:
    """Whether two values of a flag are equal. An array equals only itself."""
    are_plain = isinstance(value, str | int | float) and isinstance(other, str | int | float)
    return value is other or (are_plain and value == other)


def flags_of(form: Any) -> Iterator[tuple[str, Any, Flag]]:
    """The name, the default and the declaration of each setting."""
    return ((item.name, item.default, item.metadata["flag"]) for item in fields(form))


@dataclass(frozen=True)
class Settings:
    """Checked where they are made. None stands for the default, and text is converted as on the command line."""

    command: ClassVar[str]

    def __post_init__(self) -> None:
        for name, default, declared in flags_of(self):
            value = getattr(self, name)
            label = name if declared.group == "argument" else setting(name)
            if value is None:
                value = default
            elif declared.repeats and isinstance(value, list | tuple):
                value = tuple(declared.kind.parse(item, label) for item in value)
            else:
                value = declared.kind.parse(value, label)
            object.__setattr__(self, name, value)
        self.check()

    def check(self) -> None:
        """Refuse settings that contradict each other."""

    def idle(self) -> Iterator[tuple[str, str]]:
        """The settings that the others leave without effect, each with the end of a sentence that says when."""
        return iter(())

    def doubts(self) -> list[str]:
        """A warning for each of those that is set all the same."""
        defaults = {name: default for name, default, _ in flags_of(self)}
        idle = ((name, when) for name, when in self.idle() if not same(getattr(self, name), defaults[name]))
        return [f"{setting(name)} has no effect {when}." for name, when in idle]

    def recorded(self, **settled: Any) -> dict[str, Any]:
        """The config that repeats a run from any folder. `settled` gives what the run made of its defaults.

        It leaves out how the run is carried out and shown.
        """
        config = {}
        for name, _, declared in flags_of(self):
            value = settled.get(name, getattr(self, name))
            if value is None or declared.group in ("running", "output"):
                continue
            if getattr(value, "ndim", 0) == 1 and declared.group == "radar":
                value = as_text(value.tolist())
            elif (
                declared.group == "radar"
                and isinstance(value, str)
                and os.path.isfile(value.rpartition(":")[0] or value)
            ):
                value = os.path.join(os.getcwd(), value)
            elif not isinstance(value, str | int | float | list | dict):
                value = IN_MEMORY
            elif declared.is_path and isinstance(value, str) and value not in (STANDARD_INPUT, IN_MEMORY):
                value = os.path.join(os.getcwd(), value)
            config[name] = value
        return config
