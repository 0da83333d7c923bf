"""Prints docs/commands.md from the commands' own --help. A test checks that the page is current."""

import inspect
from typing import get_args

import click

from stapcov.cli.commands import Shell
from stapcov.cli.main import cli
from stapcov.settings.base import Group, flags_of
from stapcov.settings.commands import COMMANDS

# These groups are printed once, as `targets` has them, and the commands link to them.
SHARED_GROUPS = {
    "radar": "These [describe the radar](radar.md).",
    "reading": "These say how to [read the cube](inputs.md).",
    "running": "These say [where the work runs](clusters.md), and name a [config](results.md#configs).",
    "output": "These say where the [result](results.md) goes.",
}


def options_of(form):
    """A command's options by group. Each maps its name, as in --K, to its usage and its help."""
    command = cli.commands[form.command]
    context = click.Context(command)
    group_of = {name: flag.group for name, _, flag in (*flags_of(form), *flags_of(Shell))}
    groups = {group: {} for group in get_args(Group)}
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            group = groups[group_of[parameter.name]]
            group[parameter.opts[-1]] = parameter.get_help_record(context)
    return groups


def print_table(options):
    print("\n| Option | Meaning | Default |\n|---|---|---|")
    for usage, help_text in options:
        meaning, _, default = help_text.partition("  [default: ")
        cells = [f"`{usage}`", meaning, default.removesuffix("]").replace("<", "&lt;")]
        print("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")


def print_command(form, shared):
    command = cli.commands[form.command]
    usage = " ".join(command.collect_usage_pieces(click.Context(command)))
    print(f"\n## {form.command}\n\n```text\nstapcov {form.command} {usage}\n\n{inspect.getdoc(form)}\n```")

    groups = options_of(form)
    special = [
        option
        for group, options in groups.items()
        for name, option in options.items()
        if option != shared.get(group, {}).get(name)
    ]
    if special:
        print_table(special)

    links = []
    for group, options in shared.items():
        link = f"[{group.title()}](#{group})"
        taken = groups[group]
        alike = [f"`{name}`" for name in options if taken.get(name) == options[name]]
        if options.keys() <= taken.keys():
            links.append(link)
        elif alike:
            links.append(f"{', '.join(alike)} of {link}")
    print(f"\nShared options: {'; '.join(links)}.")


def main():
    forms = {form.command: form for form in COMMANDS}
    of_targets = options_of(forms["targets"])
    shared = {group: of_targets[group] for group in SHARED_GROUPS}

    print("# Command reference\n\nWritten by `make docs` from each command's `--help`.")
    print("Options that many commands share are listed once, [at the end](#shared-options).")
    print("If one of them means something else to a command, it is in that command's table too.")
    print("\n" + ", ".join(f"[{name}](#{name})" for name in forms))
    for form in COMMANDS:
        print_command(form, shared)

    print("\n## Shared options")
    for group, introduction in SHARED_GROUPS.items():
        print(f"\n### {group.title()}\n\n{introduction}")
        print_table(shared[group].values())


main()
