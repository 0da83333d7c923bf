"""Writing a cube, a block of range bins or a CPI at a time."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stapcov.results.header import Header
from stapcov.results.workspace import Workspace
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array


def cube_field(dtype: str, pulses: int, range_bins: int) -> dict[str, Field]:
    return {"cube": Field(dtype, ("channel", "pulse", "range"), (pulses, range_bins))}


def write_cube(path: Path, header: Header, channels: int, blocks: Iterable[Array]) -> str:
    """From consecutive (p, bins) blocks. Returns what the file holds, for a summary."""
    field, first = header.fields["cube"], 0
    with Workspace(path, header, channels) as workspace:
        workspace.begin(afresh=True)
        for block in blocks:
            for index, row in enumerate(np.ascontiguousarray(block, field.dtype)):
                place = (index * field.shape[1] + first) * row.itemsize
                workspace.row_file.write_at(workspace.row_file.offsets["cube"] + place, row)
            first += block.shape[1]
        workspace.finish()
    return _contents(path, header)


def write_cpis(path: Path, header: Header, count: int, cubes: Iterable[Array]) -> str:
    """Write the (channels, pulses, range bins) cubes of several CPIs. Returns what the file holds, for a summary."""
    with Workspace(path, header, count) as workspace:
        workspace.begin(afresh=True)
        for cpi, cube in enumerate(cubes):
            workspace.row_file.write(cpi, {"cube": cube})
        workspace.finish()
    return _contents(path, header)


def _contents(path: Path, header: Header) -> str:
    return f"{path}: {', '.join(dict.fromkeys(name.partition('/')[0] for name in (*header.fields, *header.fixed)))}"
