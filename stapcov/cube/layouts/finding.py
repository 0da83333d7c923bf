"""Finding the cube among a file's members: RFView's and Mountaintop's layouts, or the one plain array."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.constants import speed_of_light

from stapcov.cube.formats.members import Contents, Member, describe_shape
from stapcov.cube.source import Source, choose_cpi, is_cube, orient
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array


@dataclass(frozen=True)
class _Found:
    """A cube that the file may hold: what --dataset calls it, and the members that it accounts for."""

    name: str
    description: str
    members: list[str]
    open: Callable[[list[str] | None, int], Source]
    members_are_cpis: bool = False


def _open_sim(contents: Contents, clutter: Member, axes: list[str] | None, cpi: int) -> Source:
    source, noise = orient(clutter, axes, cpi), contents.members.get(f"{clutter.folder}nse")
    pulses = contents.scalar(f"{clutter.folder}TS/NumPulse", clutter)
    if pulses is not None and pulses != source.shape[1]:
        mismatch = f"TS.NumPulse is {pulses:g}, but {source.shape[1]} pulses are read. Check --axes."
        source = replace(source, warnings=(*source.warnings, mismatch))
    if noise is None or 0 in noise.shape:
        alone = f"{clutter.path} has no nse beside it, so it is clutter alone. Add noise with --add-noise POWER."
        return replace(source, warnings=(*source.warnings, alone))
    if noise.shape != clutter.shape or noise.kind == "other":
        raise StapcovError(
            f"{clutter} and {noise} cannot be added. Read the clutter with --dataset {clutter.path} "
            "and give --add-noise."
        )
    read_noise = orient(replace(noise, kind=clutter.kind, labels=clutter.labels), axes, cpi).read
    name = f"{clutter.path} + {noise.path}".replace("/", ".")
    return replace(
        source,
        name=f"{name} (clutter plus noise)",
        read=lambda *key: source.read(*key).astype(complex) + read_noise(*key),
        notes=(
            f"RFView struct: the cube is {name}; hc is an impulse response, and is not read",
            *source.notes,
        ),
    )


def _sizes(contents: Contents, matrix: Member, axes: list[str] | None, *names: str) -> list[int]:
    if axes is not None:
        raise UsageError(f"--axes does not apply to {matrix.path}, whose layout is fixed. Leave it out.")
    if matrix.kind != "complex" or len(matrix.shape) != 2:
        raise StapcovError(f"{matrix} is not a complex matrix. Choose another with --cpi.")
    sizes = [contents.count(name, matrix) for name in names]
    if None in sizes:
        raise StapcovError(f"{matrix.path} cannot be unfolded without {' and '.join(names)}. Save them with it.")
    return [size for size in sizes if size]


def _open_cell(contents: Contents, cells: list[Member], axes: list[str] | None, cpi: int) -> Source:
    cell = cells[choose_cpi(cpi, len(cells))]
    M, N = _sizes(contents, cell, axes, "M", "N")
    if cell.shape[0] != M * N:
        raise StapcovError(f"{cell} should have M x N = {M} x {N} rows. Check M and N in the file.")

    def read(channels: slice, pulses: slice, bins: slice) -> Array:
        rows = cell.read((slice(pulses.start * M, pulses.stop * M), bins))
        return rows.reshape(-1, M, rows.shape[1]).swapaxes(0, 1)[channels]

    note = f"RFView cells: cell {cpi} of {len(cells)} (--cpi), with the channel fastest; M = {M}, N = {N}"
    return Source(cell.path, (M, N, cell.shape[1]), read, cell, (note,))


def _open_mountaintop(contents: Contents, cpis: list[Member], axes: list[str] | None, cpi: int) -> Source:
    matrix = cpis[choose_cpi(cpi, len(cpis))]
    (pulses,) = _sizes(contents, matrix, axes, "npulses")
    range_bins, spare = divmod(matrix.shape[0], pulses)
    if spare:
        raise StapcovError(f"{matrix} does not split into npulses = {pulses} blocks of rows. Check npulses.")

    def read(channels: slice, pulses: slice, bins: slice) -> Array:
        starts = range(pulses.start * range_bins, pulses.stop * range_bins, range_bins)
        blocks = [matrix.read((slice(start + bins.start, start + bins.stop), channels)) for start in starts]
        return np.array(blocks).transpose(2, 0, 1)

    note = f"Mountaintop: CPI {cpi} of {len(cpis)} (--cpi); columns are channels, rows are {pulses} pulses of bins"
    metres, frequency = contents.scalar("dx_ant_spc", matrix), contents.scalar("fxmit", matrix)
    spacing = metres * frequency / speed_of_light if metres and frequency else None
    return Source(matrix.path, (matrix.shape[1], pulses, range_bins), read, matrix, (note,), (), spacing)


def _known_layouts(contents: Contents) -> Iterator[_Found]:
    cells: dict[str, list[Member]] = {}
    cpis: dict[str, list[Member]] = {}
    for path, member in contents.members.items():
        if member.name == "xc_clut":
            inside = [other for other in contents.members if other.startswith(member.folder)]
            yield _Found(member.folder[:-1] or "/", "RFView struct", inside, partial(_open_sim, contents, member))
        elif re.search(r"(^|/)Hc_Cell/\d+$", path):
            cells.setdefault(member.folder[:-1], []).append(member)
        elif re.fullmatch(r"cpi\d+", member.name) and len(member.shape) == 2:
            cpis.setdefault(member.folder, []).append(member)
    for name, group in cells.items():
        paths = [cell.path for cell in group]
        yield _Found(name, "RFView cells", paths, partial(_open_cell, contents, group), members_are_cpis=True)
    for group in cpis.values():
        group.sort(key=lambda matrix: int(matrix.name[3:]))
        paths = [matrix.path for matrix in group]
        yield _Found(paths[0], "Mountaintop", paths, partial(_open_mountaintop, contents, group), members_are_cpis=True)


def _candidates(contents: Contents, axes: list[str] | None) -> list[_Found]:
    found = list(_known_layouts(contents))
    taken = {path for layout in found for path in layout.members}
    taken |= {part for member in contents.members.values() for part in member.parts}
    arrays = {
        member.identity or path: member
        for path, member in contents.members.items()
        if path not in taken and is_cube(member, axes)
    }
    return found + [
        _Found(member.path, describe_shape(member.shape), [member.path], partial(orient, member))
        for member in arrays.values()
    ]


def _no_cube(contents: Contents, axes: list[str] | None) -> str:
    largest = sorted(contents.members.values(), key=lambda member: -np.prod(member.shape))[:6]
    holds = "; ".join(map(str, largest)) or "nothing"
    return (
        f"no cube found: no complex array has {len(axes) if axes else 3} axes. The file holds {holds}. "
        "For an array of another shape, give --dataset and --axes."
    )


def find_cube(contents: Contents, dataset: str | None, axes: list[str] | None, cpi: int) -> Source:
    kind = str(contents.attrs.get("format"))
    if kind.startswith("stapcov-") and kind != "stapcov-simulate":
        raise StapcovError(f"this is a {kind} result, not a cube. Give the cube that it was made from.")
    candidates = _candidates(contents, axes)
    if dataset is not None and dataset.strip("/"):
        path = contents.resolve(dataset)
        for layout in candidates:
            if path in layout.members and layout.members_are_cpis:
                return layout.open(axes, cpi or layout.members.index(path))
        if path in contents.members:
            return orient(contents.members[path], axes, cpi)
        candidates = [found for found in candidates if f"{found.name}/".startswith(f"{path}/")]
    elif dataset is not None:
        candidates = [found for found in candidates if found.name == "/"] or candidates
    if not candidates:
        raise StapcovError(_no_cube(contents, axes))
    if len(candidates) > 1:
        listed = ", ".join(f"{found.name} ({found.description})" for found in candidates[:20])
        raise StapcovError(f"{len(candidates)} arrays could be the cube: {listed}. Choose one with --dataset.")
    return candidates[0].open(axes, cpi)
