"""``--config``: any option from a YAML file, and the file that repeats a run."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from stapcov.cli.console import Console
from stapcov.support.errors import STANDARD_INPUT, UsageError, unknown

Options = dict[str, Any]
# These say how a run is carried out and shown, not what it computes.
_NOT_RECORDED = {
    "config",
    "output",
    "force",
    "format",
    "quiet",
    "plot",
    "workers",
    "scheduler",
    "resume",
    "shard",
}


def _keys(command: click.Command) -> dict[str, tuple[click.Parameter, bool]]:
    """Each key's parameter, and whether the key is its negation, as no_covariance is."""
    keys = {}
    for parameter in command.params:
        if parameter.name != "config":
            keys[str(parameter.name)] = (parameter, False)
            keys |= {name.lstrip("-").replace("-", "_"): (parameter, True) for name in parameter.secondary_opts}
    return keys


def _convert(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if parameter.name == "scene" and isinstance(value, dict):
        return value
    items = value if isinstance(value, list) else [value]
    if not all(isinstance(item, str) for item in items):
        raise click.BadParameter("write it as on the command line, with no ': ' inside, or put it in quotes.")
    return parameter.type_cast_value(context, items if parameter.multiple or parameter.nargs < 0 else ",".join(items))


def _apply(context: click.Context, path: Path, options: Options) -> None:
    from stapcov.radar.scenes.scene import Scene
    from stapcov.support.yamlfile import read_yaml

    keys = _keys(context.command)
    content = read_yaml(path)
    if not content:
        Console(quiet=options["quiet"]).warn(f"{path} sets nothing, so the defaults apply.")
    for key, value in content.items():
        if key not in keys:
            place = (
                " A scene's keys go under 'scene:'." if "scene" in keys and key in Scene.__dataclass_fields__ else ""
            )
            raise UsageError(f"{path}: {unknown(f'{context.info_name} key', key, keys)}{place}")
        parameter, negated = keys[key]
        name = str(parameter.name)
        # Before click 8.3, an absent list of arguments counts as given.
        unset = context.get_parameter_source(name) is ParameterSource.DEFAULT or context.params[name] == ()
        if value is not None and unset:
            try:
                value = _convert(context, parameter, value)
            except click.BadParameter as error:
                raise UsageError(f"{path}: {key}: {error.message}") from None
            options[name] = not value if negated else value


def configurable(function: Callable[[Options], Any]) -> Callable[..., Any]:
    """Add --config, and call the function with all options in one dict. Flags win over the file."""

    @click.option("--config", metavar="FILE", help="YAML file of these options, by the same names. Flags win.")
    @wraps(function)
    def callback(**given: Any) -> Any:
        context = click.get_current_context()
        options = {
            str(parameter.name): given[str(parameter.name)]
            for parameter in context.command.params
            if parameter.name in given
        }
        if options["config"] is not None:
            _apply(context, Path(options["config"]), options)
        return function(options)

    return callback


def recorded(options: Mapping[str, Any], **settled: Any) -> Options:
    """The config that repeats a run from any folder. `settled` gives what the run made of its defaults."""
    config = {key: value for key, value in {**options, **settled}.items() if key not in _NOT_RECORDED}
    for key in ("cube", "truth"):
        if config.get(key) not in (None, STANDARD_INPUT):
            config[key] = os.path.join(os.getcwd(), config[key])
    return {key: value for key, value in config.items() if value is not None}
