"""Settings as Python sees them: as the keywords of a function."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, get_type_hints

from stapcov.settings.base import Flag, Settings, flags_of

P = ParamSpec("P")
R = TypeVar("R")
S = TypeVar("S", bound=Settings)


def _described(name: str, declared: Flag) -> str:
    unset = f" By default {declared.unset}." if declared.unset and declared.shell is None else ""
    return textwrap.fill(f"{name}: {declared.help}{unset}", 100, initial_indent=" " * 4, subsequent_indent=" " * 8)


def keywords_of(form: Callable[P, S]) -> Callable[[Callable[[S], R]], Callable[P, R]]:
    """Turn a function of settings into one of their keywords, with the signature and help to match."""

    def decorate(function: Callable[[S], R]) -> Callable[P, R]:
        def call(*args: P.args, **kwargs: P.kwargs) -> R:
            try:
                signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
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
