"""``--config``: any flag from a YAML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from stapcov.settings.base import IN_MEMORY, Flag
from stapcov.settings.kinds import several
from stapcov.support.errors import UsageError, unknown
from stapcov.support.options import CODE_SPEC


def _value(key: str, value: Any, declared: Flag) -> Any:
    if key == "scene" and isinstance(value, dict):
        return value
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise UsageError(f"{key}: write it as on the command line, with no ': ' inside, or put it in quotes.")
    if IN_MEMORY in items:
        raise UsageError(f"{key}: it was an array in Python. Save that to a file, and name the file here.")
    if declared.repeats:
        return tuple(declared.kind.parse(item, f"{key}:") for item in items) or None
    return declared.kind.parse(",".join(items), f"{key}:")


def read_config(path: Path, command: str, flags: Mapping[str, Flag]) -> dict[str, Any]:
    """The values that the file sets, by the names of their settings."""
    from stapcov.scenes.scene import Scene
    from stapcov.support.yamlfile import read_yaml

    names = {name: name for name in flags if name not in ("config", "allow_code")}
    names |= {f"no_{name}": name for name, declared in flags.items() if declared.negatable}
    values = {}
    for key, given in read_yaml(path).items():
        if key == "allow_code":
            raise UsageError(f"{path}: a config cannot allow its own code. Give --allow-code on the command line.")
        if key not in names:
            place = (
                " A scene's keys go under 'scene:'." if "scene" in names and key in Scene.__dataclass_fields__ else ""
            )
            raise UsageError(f"{path}: {unknown(f'{command} key', key, names)}{place}")
        if given is not None:
            try:
                value = _value(key, given, flags[names[key]])
            except UsageError as error:
                raise UsageError(f"{path}: {error}") from None
            values[names[key]] = value if key == names[key] else not value
    return values


def refuse_code(path: str | None, kind: str, specs: object) -> None:
    """A config is data, and may come from anyone."""
    for spec in map(str.strip, several(specs)):
        if CODE_SPEC.fullmatch(spec):
            raise UsageError(f"{path}: the {kind} '{spec}' would run code. If you trust it, give --allow-code.")
