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


def _open(contents: Contents, cpis: list[Member], axes: Axes | None, cpi: int) -> Source:
    which = choose_cpi(cpi, len(cpis)), len(cpis)
    matrix = cpis[which[0]]
    # A file cut from a longer one keeps the whole header, and the matrix's own number.
    counts, number = contents.members.get(f"{matrix.folder}npulses"), int(matrix.name[3:])
    entries = int(np.prod(counts.shape)) if counts else 0
    entry = (number - 1, entries) if len(cpis) < entries >= number > 0 else which
    (pulses,) = matrix_sizes(contents, matrix, axes, entry, "npulses")
    if matrix.shape[0] % pulses:
        raise StapcovError(f"{matrix} does not split into npulses = {pulses} blocks of rows. Check npulses.")
    metres, frequency, interval, delay = (
        contents.scalar(name, matrix, entry) for name in ("dx_ant_spc", "fxmit", "pri", "trecord")
    )
    header = {
        "channel_spacing": metres and frequency and metres * frequency / SPEED_OF_LIGHT,
        "frequency": frequency,
        "prf": interval and 1 / interval,
        "range_start": delay and delay * 1e-6 * SPEED_OF_LIGHT / 2,
        "doppler_sign": -1,  # By the data's description, an approaching target has a negative Doppler.
    }
    note = (
        f"Mountaintop: CPI {which[0]} of {which[1]} ({setting('cpi')}); "
        f"columns are channels, rows are {pulses} pulses of bins"
    )
    source = arrange(matrix, [[AxisPart("pulse", pulses), AxisPart("range")], [AxisPart("channel")]], 0)
    return replace(source, notes=(note,), cpi=which, header={key: value for key, value in header.items() if value})


def find_mountaintop(contents: Contents) -> Iterator[Found]:
    cpis: dict[str, list[Member]] = {}
    for member in contents.members.values():
        if re.fullmatch(r"cpi\d+", member.name) and len(member.shape) == 2:
            cpis.setdefault(member.folder, []).append(member)
    for group in cpis.values():
        group.sort(key=lambda matrix: int(matrix.name[3:]))
        paths = [matrix.path for matrix in group]
        yield Found(paths[0], "Mountaintop", paths, partial(_open, contents, group), members_are_cpis=True)
