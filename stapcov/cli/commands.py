"""A click command for each class of settings: flags in, a call of the command, and the console."""

import inspect
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

import click
from click.core import ParameterSource

from stapcov.cli.config import read_config, refuse_code
from stapcov.cli.console import Console
from stapcov.settings.base import Flag, Group, Settings, flag, flags_of
from stapcov.settings.kinds import FILE
from stapcov.support.machine import require_room_to_start
from stapcov.support.options import SWITCH, choice
from stapcov.support.spelling import dashed

_HYPHEN = "\N{NON-BREAKING HYPHEN}"
_PRINT_NO_TABLE = ("simulate", "inject", "plot", "export")


@dataclass(frozen=True, kw_only=True)
class Shell(Settings):
    """The flags that only the command line has."""

    format: str | None = flag(
        None, choice("table", "csv", "json"), "output", "Of standard output.", unset="table on a terminal, else csv"
    )
    quiet: bool = flag(False, SWITCH, "output", "Say nothing but errors.", short="-q")
    allow_code: bool = flag(False, SWITCH, "running", "Let --config name a file or module of yours, and so run it.")
    config: str | None = flag(None, FILE, "running", "YAML file of these options, by the same names. Flags win.")


def _parameter(name: str, default: Any, declared: Flag) -> click.Parameter:
    """It passes on text, or None where nothing was given. The settings convert it and hold the defaults."""
    if declared.group == "argument":
        return click.Argument([name], required=False, nargs=-1 if declared.repeats else 1)
    spelling = f"{dashed(name)}/{dashed(f'no_{name}')}" if declared.negatable else dashed(name)
    names = [*filter(None, [declared.short]), spelling, name]
    if declared.kind is SWITCH:
        shown = f"  [default: {'yes' if default else 'no'}]" if declared.negatable else ""
        return click.Option(names, is_flag=True, default=None, help=declared.help + shown)
    value = declared.unset or declared.shell or default
    shown = "" if value is None else f"  [default: {value}]"
    return click.Option(
        names, metavar=declared.metavar or declared.kind.metavar, multiple=declared.repeats, help=declared.help + shown
    )


def _takes(form: type[Settings], name: str, declared: Flag) -> bool:
    """Whether a command has this flag on the command line."""
    if name == "format":
        return form.command not in _PRINT_NO_TABLE
    if name == "allow_code":
        return hasattr(form, "estimator")
    return not declared.python_only


def _help(form: type[Settings]) -> str:
    """The docstring, with the mark \\b before each indented paragraph, so that click keeps its lines."""
    paragraphs = str(inspect.getdoc(form)).split("\n\n")
    return "\n\n".join(f"\b\n{paragraph}" if "\n  " in paragraph else paragraph for paragraph in paragraphs)


class Command(click.Command):
    def __init__(self, form: type[Settings]) -> None:
        self._form = form
        self._flags: dict[str, Flag] = {}
        parameters = []
        for name, default, declared in (*flags_of(form), *flags_of(Shell)):
            if _takes(form, name, declared):
                self._flags[name] = declared
                parameters.append(_parameter(name, default, declared))
        super().__init__(form.command, params=parameters, help=_help(form))

    def get_short_help_str(self, limit: int = 45) -> str:
        return str(self.help).splitlines()[0]

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in get_args(Group)}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows[self._flags[parameter.name].group if parameter.name in self._flags else "output"].append(row)
        for heading in filter(rows.get, rows):
            with formatter.section(heading.title()):
                # Click would break lines at a hyphen.
                formatter.write_dl([(names, text.replace("-", _HYPHEN)) for names, text in rows[heading]], col_max=24)

    def get_help(self, ctx: click.Context) -> str:
        return super().get_help(ctx).replace(_HYPHEN, "-")

    def invoke(self, ctx: click.Context) -> int:
        source = ctx.get_parameter_source
        given = {
            name: value
            for name, value in ctx.params.items()
            if source(name) is ParameterSource.COMMANDLINE and value != ()
        }
        config = given.get("config")
        filed = {} if config is None else read_config(Path(config), self._form.command, self._flags)
        values = {name: each.shell for name, each in self._flags.items()} | filed | given
        for kind in ("estimator", "detector"):
            if kind not in given and not given.get("allow_code"):
                refuse_code(config, kind, filed.get(kind))
        shell = Shell(**{name: values.pop(name, None) for name, _, _ in flags_of(Shell)})
        console = Console(shell.format, shell.quiet)
        if config is not None:
            console.inputs.append(config)
            if not filed:
                console.warn(f"{config} sets nothing, so the defaults apply.")
        settings = self._form(**values)
        require_room_to_start()
        import_module(f"stapcov.commands.{self.name}").run(settings, console)  # Only now does NumPy load.
        return int(console.failures > 0)
