"""Writing a finished result again."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from stapcov.results.destination import OverwriteRules
from stapcov.results.formats import format_of
from stapcov.results.formats.base import all_rows, blocks
from stapcov.results.header import Header
from stapcov.results.tables import Datasets
from stapcov.results.workspace import Workspace
from stapcov.support.datasets import TEXT, Field, Labelled

_BYTES_AT_ONCE = 16 << 20


class Finished(Datasets, Protocol):
    command: str

    @property
    def dims(self) -> Mapping[str, tuple[str, ...]]: ...

    @property
    def config(self) -> Mapping[str, Any]: ...


def _field(result: Finished, name: str) -> Field:
    dtype = result.read(name, slice(0)).dtype
    return Field(TEXT if dtype.kind == "U" else dtype.str, result.dims[name], result.shapes[name][1:])


def header_of(result: Finished) -> Header:
    fields = {name: _field(result, name) for name in result.attrs["row_datasets"].split(",")}
    fixed = {name: Labelled(result.read(name), result.dims[name]) for name in result.shapes if name not in fields}
    attrs = result.attrs
    return Header(result.command, result.config, attrs["fingerprint"], fields, fixed, attrs, attrs["input_stamp"])


def rows_to_copy(header: Header) -> int:
    """How many rows to hold at a time."""
    return 1 + _BYTES_AT_ONCE // sum(field.row_bytes for field in header.fields.values())


def save(result: Finished, path: Path, inputs: Sequence[str], force: bool) -> Path:
    header, rows = header_of(result), all_rows(result)
    tables = format_of(result.command).tables
    OverwriteRules([*inputs, str(result.config.get("cube", ""))], force).check_result(path, header, tables)
    with Workspace(path, header, len(rows)) as workspace:
        workspace.begin(afresh=True)
        for block in blocks(rows, rows_to_copy(header)):
            workspace.row_file.write(block.start, {name: result.read(name, block) for name in header.fields})
        workspace.finish(summarised=True)
    return path
