"""The layouts that public RFView scripts load: a SIM struct, and the cells Hc_Cell."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from stapcov.cube.axes import Axes, AxisPart
from stapcov.cube.formats.members import Contents, Member
from stapcov.cube.layouts.plain import Found, matrix_sizes, open_array
from stapcov.cube.layouts.sums import add_arrays
from stapcov.cube.source import Source, arrange, choose_cpi
from stapcov.support.errors import StapcovError
from stapcov.support.spelling import followed_by, setting


def _open_sim(contents: Contents, clutter: Member, axes: Axes | None, cpi: int) -> Source:
    source, noise = open_array(clutter, axes, cpi), contents.members.get(f"{clutter.folder}nse")
    pulses = contents.scalar(f"{clutter.folder}TS/NumPulse", clutter)
    if pulses is not None and pulses != source.shape[1]:
        mismatch = f"TS.NumPulse is {pulses:g}, but {source.shape[1]} pulses are read. Check {setting('axes')}."
        source = replace(source, warnings=(*source.warnings, mismatch))
    if noise is None or 0 in noise.shape:
        alone = (
            f"{clutter.path} has no nse beside it, so it is clutter alone. "
            f"Add noise with {followed_by(setting('add_noise'), 'POWER')}."
        )
        return replace(source, no_noise=alone)
    if "broken link" in noise.description:
        raise StapcovError(f"{noise.path} is {noise.description}. Put that file beside this one.")
    if noise.shape != clutter.shape or noise.kind == "other":
        raise StapcovError(
            f"{clutter} and {noise} cannot be added. "
            f"Read the clutter with {setting('dataset', clutter.path)} and give {setting('add_noise')}."
        )
    total = add_arrays([clutter, noise], axes, cpi)
    name = total.name.replace("/", ".")
    note = f"RFView struct: the cube is {name}; hc is an impulse response, and is not read"
    return replace(total, name=f"{name} (clutter plus noise)", notes=(note, *source.notes), warnings=source.warnings)


def _open_cell(contents: Contents, cells: list[Member], axes: Axes | None, cpi: int) -> Source:
    which = choose_cpi(cpi, len(cells)), len(cells)
    cell = cells[which[0]]
    M, N = matrix_sizes(contents, cell, axes, which, "M", "N")
    if cell.shape[0] != M * N:
        raise StapcovError(f"{cell} should have M x N = {M} x {N} rows. Check M and N in the file.")
    note = f"RFView cells: cell {which[0]} of {which[1]} ({setting('cpi')}), with the channel fastest; M = {M}, N = {N}"
    return replace(
        arrange(cell, [[AxisPart("pulse", N), AxisPart("channel", M)], [AxisPart("range")]], 0),
        notes=(note,),
        cpi=which,
    )


def find_rfview(contents: Contents) -> Iterator[Found]:
    cells: dict[str, list[Member]] = {}
    for path, member in contents.members.items():
        if member.name == "xc_clut":
            inside = [other for other in contents.members if other.startswith(member.folder)]
            yield Found(member.folder[:-1] or "/", "RFView struct", inside, partial(_open_sim, contents, member))
        elif re.search(r"(^|/)Hc_Cell/\d+$", path):
            cells.setdefault(member.folder[:-1], []).append(member)
    for name, group in cells.items():
        paths = [cell.path for cell in group]
        yield Found(name, "RFView cells", paths, partial(_open_cell, contents, group), members_are_cpis=True)
