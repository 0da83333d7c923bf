"""How a message names a setting: ``--K 64`` on the command line, and ``K=64`` in Python.

A message calls `setting` as it is made, and is plain text from then on. It cannot be made on import, when it is
not yet known who will read it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_as_flags = ContextVar("as_flags", default=False)


def is_spelled_as_flags() -> bool:
    return _as_flags.get()


@contextmanager
def spelled_as_flags(wanted: bool = True) -> Iterator[None]:
    """Spell settings as flags within. The command line enters this, and so do the workers of its tasks."""
    earlier = _as_flags.set(wanted)
    try:
        yield
    finally:
        _as_flags.reset(earlier)


def dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _flag(name: str, value: object) -> str:
    if value is None or value is True:
        return dashed(name)
    if value is False:
        return dashed(f"no_{name}")
    return f"-e {value}" if name == "estimator" else f"{dashed(name)} {value}"


def _keyword(name: str, value: object) -> str:
    if value is None:
        return f"{name}="
    return f'{name}="{value}"' if isinstance(value, str) else f"{name}={value}"


def setting(name: str, value: object = None) -> str:
    """Spell a setting, and any value, as the reader would type them. A switch has the value True or False."""
    return _flag(name, value) if is_spelled_as_flags() else _keyword(name, value)


def followed_by(label: str, text: str) -> str:
    """Put text, just as it is, in the place of a value: ``--add-noise POWER``, or ``add_noise=POWER``.

    `label` is from `setting`. It may also be plain words, or empty.
    """
    return f"{label} {text}" if label and not label.endswith("=") else label + text


def quoting(label: str, given: object) -> str:
    """Repeat what the user gave: ``--K 'many'``, or ``K='many'``."""
    return followed_by(label, f"'{given}'")
