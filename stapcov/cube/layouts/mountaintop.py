"""The Mountaintop program's layout: a matrix cpi1, cpi2, ... for each CPI, and a header of scalars or vectors."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from stapcov.cube.axes import Axes, AxisPart
from stapcov.cube.formats.members import Contents, Member
from stapcov.cube.layouts.plain import Found, matrix_sizes
from stapcov.cube.source import Source, arrange, choose_cpi
from stapcov.support.constants import SPEED_OF_LIGHT
from stapcov.support.errors import StapcovError
from stapcov.support.spelling import setting


def _header(contents: Contents, matrix: Member, entry: tuple[int, int]) -> dict[str, float]:
    """The radar, as far as the file states it for a matrix."""
    metres, frequency, interval, delay_us = (
        contents.scalar(name, matrix, entry) for name in ("dx_ant_spc", "fxmit", "pri", "trecord")
    )
    header: dict[str, float] = {}
    if metres and frequency:
        header["channel_spacing"] = metres * frequency / SPEED_OF_LIGHT
    if frequency:
        header["frequency"] = frequency
    if interval:
        header["prf"] = 1 / interval
    if delay_us:
        header["range_start"] = delay_us * 1e-6 * SPEED_OF_LIGHT / 2
    header["doppler_sign"] = -1  # By the data's description, an approaching target has a negative Doppler.
    return header


def _open(contents: Contents, cpis: list[Member], axes: Axes | None, cpi: int) -> Source:
    which = choose_cpi(cpi, len(cpis)), len(cpis)
    matrix = cpis[which[0]]
    # A file cut from a longer one keeps the whole header, and the matrix's own number.
    number = int(matrix.name[len("cpi") :])
    counts = contents.members.get(f"{matrix.folder}npulses")
    entries = int(np.prod(counts.shape)) if counts else 0
    is_cut = len(cpis) < entries and 1 <= number <= entries
    entry = (number - 1, entries) if is_cut else which
    (pulses,) = matrix_sizes(contents, matrix, axes, entry, "npulses")
    if matrix.shape[0] % pulses:
        raise StapcovError(f"{matrix} does not split into npulses = {pulses} blocks of rows. Check npulses.")
    header = _header(contents, matrix, entry)
    note = (
        f"Mountaintop: CPI {which[0]} of {which[1]} ({setting('cpi')}); "
        f"columns are channels, rows are {pulses} pulses of bins"
    )
    source = arrange(matrix, [[AxisPart("pulse", pulses), AxisPart("range")], [AxisPart("channel")]], 0)
    return replace(source, notes=(note,), cpi=which, header=header)


def find_mountaintop(contents: Contents) -> Iterator[Found]:
    cpis: dict[str, list[Member]] = {}
    for member in contents.members.values():
        if re.fullmatch(r"cpi\d+", member.name) and len(member.shape) == 2:
            cpis.setdefault(member.folder, []).append(member)
    for group in cpis.values():
        group.sort(key=lambda matrix: int(matrix.name[3:]))
        paths = [matrix.path for matrix in group]
        yield Found(paths[0], "Mountaintop", paths, partial(_open, contents, group), members_are_cpis=True)
