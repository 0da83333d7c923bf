"""MAT files up to v7. They cannot be read in part, so they are loaded whole."""

import warnings
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from scipy.io import matlab

from stapcov.cube.formats.members import Contents, Member, array_member
from stapcov.support.errors import StapcovError

_STRANGE = {
    matlab.MatlabFunction: "function_handle",
    matlab.MatlabOpaque: "object",
    matlab.MatlabObject: "object",
}


def read_mat(file: IO[bytes], version: str) -> Contents:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy warns of every class that it does not know.
            variables = _load(file)
    except MemoryError:
        raise StapcovError(
            "the MAT file does not fit in memory. Save it with -v7.3, which can be read in part."
        ) from None
    except Exception as error:  # SciPy raises errors of many types for damaged files.
        raise StapcovError(
            f"the MAT file is truncated or damaged ({error}). Copy it again, or save it with -v7.3."
        ) from None
    found = (_walk(value, name) for name, value in variables.items() if not name.startswith("__"))
    return Contents(version, {member.path: member for members in found for member in members})


def _load(file: IO[bytes]) -> dict[str, Any]:
    try:
        return matlab.loadmat(file)
    except (TypeError, ValueError):
        # SciPy fails on some text and objects that MATLAB writes. Those cannot hold the cube.
        file.seek(0)
        classes = {name: kind for name, _, kind in matlab.whosmat(file)}
        wanted = [name for name, kind in classes.items() if kind not in ("char", "function", "object", "opaque")]
        return dict.fromkeys(classes) | matlab.loadmat(file, variable_names=wanted)


def _walk(value: Any, path: str) -> Iterator[Member]:
    if type(value) is not np.ndarray:
        yield Member(path, (), "other", _STRANGE.get(type(value), "sparse or unreadable"))
    elif value.dtype.names:
        for index, record in enumerate(value.ravel("F")):
            for name in value.dtype.names:
                yield from _walk(record[name], f"{path}/{name}" + (f"/{index}" if value.size > 1 else ""))
    elif value.dtype == object:
        for index, cell in enumerate(value.ravel("F")):
            yield from _walk(cell, f"{path}/{index}")
    else:
        yield array_member(path, value.shape, value.dtype, value.__getitem__)
