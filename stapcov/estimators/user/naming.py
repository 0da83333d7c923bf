"""How a user's code is named: ``FILE.py:NAME``, ``MODULE:NAME``, an entry point, or the function itself."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import EntryPoint, entry_points
from typing import Any, NamedTuple

from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.user.code import Given, Written, from_file, from_module
from stapcov.estimators.user.digest import digest_of
from stapcov.estimators.user.estimator import from_text, user_estimator
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.options import CODE_SPEC, merged, split_options


class Named(NamedTuple):
    """Code and its options. `spec` is how the user named it, and `recorded` names it from any folder."""

    spec: str
    recorded: str
    code: Written | Given
    keywords: Mapping[str, Any]

    @property
    def identity(self) -> str:
        return self.code.digest + "".join(key + digest_of(self.keywords[key]) for key in sorted(self.keywords))

    def as_estimator(self) -> Configured:
        return Configured(self.spec, user_estimator(self.spec, self.code, self.keywords), self.recorded, self.identity)


def installed(kind: str = "estimators") -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"stapcov.{kind}")}


def name_function(function: Callable[..., Any], keywords: Mapping[str, Any]) -> Named:
    code = Given(function)
    bound = function.keywords if isinstance(function, partial) else {}
    options = ",".join(f"{key}={value}" for key, value in bound.items() if isinstance(value, str | int | float))
    label = ":".join(filter(None, [code.inner.__name__.strip("<>"), options]))
    return Named(label, f"{code.inner.__module__}:{label}", code, keywords)


def name_code(spec: str, keywords: Mapping[str, Any], kind: str = "estimators") -> Named | None:
    """None if the spec names no file, module or entry point."""
    name, _, rest = spec.partition(":")
    recorded, match = spec, CODE_SPEC.fullmatch(spec)
    if point := installed(kind).get(name):
        try:
            code = from_module(point.module, point.attr)
        except ModuleNotFoundError as error:
            raise StapcovError(f"the entry point {name} is broken: {error}. Install its package again.") from None
    elif match is None:
        if re.search(r"\.py:?$", spec):
            raise UsageError(f"'{spec}' names a file, but no function in it. Write {spec.rstrip(':')}:NAME.")
        return None
    elif match["file"]:
        code, rest = from_file(match["file"], match["function"]), match["options"] or ""
        recorded = code.file + spec[len(match["file"]) :]
    else:
        try:
            code, rest = from_module(match["module"], match["function"]), match["options"] or ""
        except ModuleNotFoundError:
            if "." not in name:  # It may as well be a misspelt estimator.
                return None
            raise UsageError(f"there is no module {name}. Install it, or name its file, as FILE.py:NAME.") from None
    given = {key: from_text(value) for key, value in split_options(rest, spec).items()}
    return Named(spec, recorded, code, merged(given, keywords, spec))
