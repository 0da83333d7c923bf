"""Settings as Python sees them: as the keywords of a function, and in the wording of messages."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, ParamSpec, TypeVar, get_type_hints

from stapcov.settings.base import Flag, Settings, flags_of
from stapcov.settings.commands import COMMANDS
from stapcov.support.errors import StapcovError
from stapcov.support.options import SWITCH
from stapcov.support.spelling import dashed

P = ParamSpec("P")
R = TypeVar("R")
S = TypeVar("S", bound=Settings)

# A flag, and the word after it, less any punctuation that ends a clause.
_FLAG = re.compile(r"(?<![\w/.=-])(--[A-Za-z][\w-]*|-[eo])(?![\w/]|\.\w)(?: (?!-[-eo])(\S*[^\s.,;:)]))?")


@cache
def _keywords() -> dict[str, tuple[str, Flag]]:
    keywords = {}
    for name, _, declared in (each for form in COMMANDS for each in flags_of(form)):
        for spelling in (dashed(name), declared.short, dashed(f"no_{name}") * declared.negatable):
            keywords[spelling] = name, declared
    return keywords


def _as_keyword(match: re.Match[str]) -> str:
    spelling, word = match[1], match[2] or ""
    if spelling not in _keywords():
        return match[0]
    name, declared = _keywords()[spelling]
    rest = match[0][len(spelling) :]
    if declared.kind is SWITCH:
        return f"{name}={not spelling.startswith('--no-')}{rest}"
    if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?|[A-Z]+|'.*'", word):
        return f"{name}={word}"
    is_name = spelling == "-e" or word in declared.kind.metavar.split("|")
    return f'{name}="{word}"' if is_name or re.search(r"[\d,:/=]", word) else f"{name}={rest}"


def in_python(message: str) -> str:
    """Reword a message's flags as keywords: ``--K 64`` as ``K=64``, and ``-e auto`` as ``estimator="auto"``."""
    return _FLAG.sub(_as_keyword, message)


@contextmanager
def worded_for_python() -> Iterator[None]:
    try:
        yield
    except StapcovError as error:
        error.args = (in_python(str(error)),)
        if hasattr(error, "__notes__"):
            error.__notes__ = [in_python(note) for note in error.__notes__]
        raise


def _described(name: str, declared: Flag) -> str:
    unset = f" By default {declared.unset}." if declared.unset and declared.shell is None else ""
    return textwrap.fill(
        f"{name}: {in_python(declared.help)}{unset}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8
    )


def keywords_of(form: Callable[P, S]) -> Callable[[Callable[[S], R]], Callable[P, R]]:
    """Turn a function of settings into one of their keywords, with the signature and help to match."""

    def decorate(function: Callable[[S], R]) -> Callable[P, R]:
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            with worded_for_python():
                return function(form(*args, **kwargs))

        declared: dict[str, Any] = {name: each for name, _, each in flags_of(form)}
        returns = inspect.signature(function).return_annotation
        signature = inspect.signature(form).replace(return_annotation=returns)
        arguments = "\n".join(_described(name, declared[name]) for name in signature.parameters)
        call.__doc__ = f"{inspect.getdoc(function)}\n\nArgs:\n{arguments}\n"
        call.__name__ = call.__qualname__ = function.__name__
        call.__module__ = function.__module__
        hints = get_type_hints(form)
        call.__annotations__ = {name: hints[name] for name in signature.parameters} | {"return": returns}
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate
