"""stapcov inspect"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from stapcov.cli import options as shared
from stapcov.cli.config import Options, configurable
from stapcov.cli.console import Console
from stapcov.support.errors import StapcovError, UsageError

if TYPE_CHECKING:
    from stapcov.cube.formats.members import Contents

Lines = Iterator[tuple[str, str]]


def _result(path: str) -> Lines:
    from stapcov.results.formats import FORMATS
    from stapcov.results.result import read_result

    result = read_result(path)
    yield (
        "Result",
        "{format}, format version {format_version}, by stapcov {stapcov_version}".format_map(result.attrs),
    )
    yield from ((key.title(), result.attrs[key]) for key in ("source", "shard") if key in result.attrs)
    if result.command in FORMATS:
        yield from FORMATS[result.command].describe(result)


def _cube(contents: "Contents", options: Options) -> Lines:
    from stapcov.cli.session import describe_cube
    from stapcov.cube.opening import open_cube

    try:
        cube = open_cube(contents, **{key: options[key] for key in shared.READING})
    except StapcovError as error:
        if any(options[key] for key in shared.READING):
            raise
        yield "No cube", str(error).removeprefix(f"{contents.path}: ")
        return
    yield "Cube", f"{describe_cube(cube)}; p = {cube.shape[0] * cube.shape[1]}"
    yield from (("How", note) for note in cube.notes)
    yield from (("Warning", warning) for warning in cube.warnings)


@click.command("inspect")
@click.argument("file", required=False)
@shared.reading
@shared.data_format
@shared.quiet
@configurable
def command(options: Options) -> None:
    """Say what a file holds, and how it would be read and why.

    FILE is a cube, a result, or '-' for standard input.
    """
    from stapcov.cube.formats.files import open_contents

    if options["file"] is None:
        raise UsageError("no file is named. Give one, as in `stapcov inspect cube.h5`.")
    contents = open_contents(options["file"])
    kind = str(contents.attrs.get("format"))
    with contents.resources:
        lines = [("File", contents.path), ("Format", contents.format)]
        lines += [("Holds", str(member)) for member in contents.members.values()]
        if kind.startswith("stapcov-") and contents.stamp:
            lines += _result(contents.path)
        if not kind.startswith("stapcov-") or kind == "stapcov-simulate":
            lines += _cube(contents, options)
    Console(options["format"]).rows(("item", "value"), ({"item": item, "value": value} for item, value in lines))
