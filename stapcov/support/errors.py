"""Errors whose message is meant for the user: the cause, then the remedy."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

STANDARD_INPUT = "-"


class StapcovError(ValueError):
    """The data, a file or the machine does not allow what was asked."""

    exit_status = 1


class UsageError(StapcovError):
    """The request is wrong whatever the data."""

    exit_status = 2


class InterruptedWork(StapcovError):
    """The run stopped for a reason outside its data, so its finished tasks are worth keeping."""


@contextmanager
def naming_file(path: str | Path) -> Iterator[None]:
    """Name the file in any error that is raised within."""
    name = "standard input" if str(path) == STANDARD_INPUT else str(path)
    try:
        yield
    except StapcovError as error:
        if not str(error).startswith(f"{name}: "):
            error.args = (f"{name}: {error}",)
        raise


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """Word the refusal of a name, with the nearest known one and the whole list."""
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower(), by_lower_case, n=1)
    hint = f" Did you mean '{by_lower_case[nearest[0]]}'?" if nearest else ""
    return f"unknown {what} '{name}'.{hint} Known: {', '.join(by_lower_case.values()) or 'none'}."


def in_brackets(error: Exception) -> str:
    """A parser's reason, to follow a word. Nothing, if it is a bare key or no text at all."""
    return f" ({error})" if " " in str(error) and not isinstance(error, LookupError) else ""
