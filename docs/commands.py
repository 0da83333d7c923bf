"""Prints docs/commands.md from the commands' own --help. A test checks that the page is current."""

import click

from stapcov.cli.main import cli

print("# Command reference\n\nWritten by `make docs` from each command's `--help`.")
root = click.Context(cli, info_name="stapcov", terminal_width=100, help_option_names=["-h", "--help"])
for name, command in cli.commands.items():
    print(f"\n## {name}\n\n```text\n{command.get_help(click.Context(command, root, name))}\n```")
