"""Arrays in memory, as the contents of a file."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from stapcov.cube.formats.hdf5 import labelled
from stapcov.cube.formats.hdf5_data import Stored
from stapcov.cube.formats.members import Contents, Key, Member, array_member
from stapcov.support.linalg import Array

NAME = "array"


def _member(name: str, array: Any, attrs: Mapping[str, Any]) -> Member:
    """Takes NumPy's arrays, masked ones, xarray's and h5py's, and copies only what is read."""
    if isinstance(array, h5py.Dataset):
        return labelled(Stored(array, name, reversed_=False, netcdf=False).member(), array)
    if not isinstance(getattr(array, "dtype", None), np.dtype):
        array = np.asarray(array)

    def read(key: Key) -> Array:
        block = array[key]
        return np.where(block.mask, np.nan, block.data) if np.ma.is_masked(block) else np.asarray(block)

    labels = tuple(map(str, getattr(array, "dims", ())))
    member = array_member(name, tuple(array.shape), array.dtype, read)
    return replace(member, labels=labels if any(labels) else (), attrs={**getattr(array, "attrs", {}), **attrs})


def _digest(members: Mapping[str, Member]) -> str:
    digest = hashlib.sha256()
    for member in members.values():
        digest.update(repr((member.shape, member.description, member.labels)).encode())
        if member.kind != "other" and member.shape:
            for row in range(member.shape[0]):
                block = member.read((slice(row, row + 1), *[slice(None)] * (len(member.shape) - 1)))
                digest.update(np.ascontiguousarray(block).data)
    return digest.hexdigest()


def hold(
    arrays: Mapping[str, Any],
    attrs: Mapping[str, Any] | None = None,
    labels: Mapping[str, tuple[str, ...]] | None = None,
) -> Contents:
    members = {name: _member(name, array, attrs or {}) for name, array in arrays.items()}
    members |= {name: replace(members[name], labels=axes) for name, axes in (labels or {}).items()}
    return Contents("array in memory", members, attrs or {}, NAME, lambda: _digest(members), in_memory=True)
