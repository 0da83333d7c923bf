"""What a cube's file states of a flight: the platform at this CPI, and the true paths of its movers."""

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.linalg import Array

# The names of the platform in a file, and how many numbers each has for one CPI.
PLATFORM_SIZES = {"platform_position": 3, "platform_velocity": 3, "boresight": 1}


def _stored(cube: Cube, name: str) -> Array | None:
    """An attribute of the cube, or an array beside it."""
    contents, near = cube.origin.contents, cube.origin.source.member
    if name in near.attrs:
        return np.asarray(near.attrs[name])
    member = contents.beside(name, near)
    return None if member is None else member.read_all()


def _own_row(values: Array, size: int, cpi: int, cpis: int) -> Array:
    """One CPI's `size` numbers, from a row or a column for each CPI, or one for all. NaN if there are no such."""
    values = np.squeeze(values)
    if values.dtype.kind not in "iuf":
        return np.full(size, np.nan)
    if values.size == size:
        return values.reshape(size).astype(float)
    if values.shape == (cpis, size) or (size == 1 and values.shape == (cpis,)):
        return values.reshape(cpis, size)[cpi].astype(float)
    if values.shape == (size, cpis):
        return values[:, cpi].astype(float)
    return np.full(size, np.nan)


def stated_platform(cube: Cube) -> dict[str, Array]:
    """Read what the file has of the `PLATFORM_SIZES` at this CPI. One that is there and does not fit is NaN."""
    stored = {name: _stored(cube, name) for name in PLATFORM_SIZES}
    return {
        name: _own_row(values, PLATFORM_SIZES[name], *cube.origin.source.cpi)
        for name, values in stored.items()
        if values is not None
    }


def true_states(cube: Cube) -> Array | None:
    """(movers, 4): the `PATH_COLUMNS` of each mover at this CPI, if the file has them in ``paths/``."""
    contents, source = cube.origin.contents, cube.origin.source
    cpi, cpis = source.cpi
    columns = []
    for name in PATH_COLUMNS:
        member = contents.beside(f"paths/{name}", source.member)
        if member is None or member.kind != "real" or len(member.shape) != 2 or member.shape[0] != cpis:
            return None
        columns.append(member.read((slice(cpi, cpi + 1), slice(None)))[0])
    return np.column_stack(columns) if len({len(column) for column in columns}) == 1 else None
