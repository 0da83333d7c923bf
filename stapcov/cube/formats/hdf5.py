"""HDF5 in its dialects: plain, netCDF-4, MATLAB v7.3 and Octave."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from stapcov.cube.formats.hdf5_data import Stored
from stapcov.cube.formats.hdf5_links import unreadable
from stapcov.cube.formats.members import Contents, Member
from stapcov.support.hdf5 import BARE_DIMENSION, READ_ERRORS, as_text

_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+|")
Attrs = Mapping[str, Any]
Above = tuple[Any, ...]


def read_hdf5(file: h5py.File, matlab: bool) -> Contents:
    attrs = _plain_attrs(file)
    is_netcdf = "_NCProperties" in attrs
    walk = _Walk(file, is_netcdf)
    members = {member.path: member for member in walk.group(file, "", attrs, matlab, (file.id,))}
    if matlab:
        dialect = "MAT v7.3 (HDF5)"
    elif walk.octave:
        dialect = "Octave (HDF5)"
    else:
        dialect = "netCDF-4 (HDF5)" if is_netcdf else "HDF5"
    linked = sorted(filter(os.path.isfile, walk.linked - {file.filename}))
    unclosed = "its writer has not closed it, so the last samples may be missing. Check the number of range bins."
    return Contents(
        dialect,
        members,
        attrs,
        linked=tuple(linked),
        missing=tuple(sorted(walk.missing)),
        warnings=(unclosed,) if file.swmr_mode else (),
    )


def _plain_attrs(item: h5py.HLObject) -> dict[str, Any]:
    attrs = {}
    for name in item.attrs:
        with suppress(*READ_ERRORS):
            value = np.asarray(item.attrs[name])
            if value.size == 1 and value.dtype.kind in "biufSU":
                attrs[name] = as_text(value.item()) if value.dtype.kind in "SU" else value.item()
            elif value.size > 1 and value.dtype.kind in "iuf":
                attrs[name] = value
    return attrs


def _child(group: h5py.Group, name: Any) -> Any:
    """None for a link or a reference that leads nowhere."""
    with suppress(*READ_ERRORS):
        return group[name]
    return None


class _Walk:
    """Lists a file's members, and notes the other files that they lead to."""

    def __init__(self, file: h5py.File, netcdf: bool) -> None:
        self._file, self._netcdf = file, netcdf
        self.linked: set[str] = set()
        self.missing: set[str] = set()
        self.octave = False

    def group(self, group: h5py.Group, prefix: str, attrs: Attrs, reversed_: bool, above: Above) -> Iterator[Member]:
        for name in group:
            if name in ("#refs#", "#subsystem#"):
                continue
            path, link = prefix + as_text(name), group.get(name, getlink=True)
            if not isinstance(link, h5py.ExternalLink):
                yield from self._item(_child(group, name), path, attrs, reversed_, above)
            # From a Python file object, HDF5 would follow a link back into that same object.
            elif self._file.driver == "fileobj" or (item := _child(group, name)) is None:
                self.missing.add(f"{link.filename}, which {unreadable(link.filename, group.file)}")
                yield Member(path, (), "other", f"a broken link to {link.path} in {link.filename}")
            else:
                # A chain of links passes through files that the item does not lie in.
                self.linked |= {item.file.filename, os.path.join(os.path.dirname(group.file.filename), link.filename)}
                yield from self._item(item, path, attrs, reversed_, above)

    def _item(self, item: Any, path: str, inherited: Attrs, reversed_: bool, above: Above) -> Iterator[Member]:
        if item is None:
            yield Member(path, (), "other", "broken link")
            return
        if isinstance(item, h5py.Datatype) or item.id in above:
            return
        own, above = _plain_attrs(item), (*above, item.id)
        attrs, matlab_class = {**inherited, **own}, str(own.get("MATLAB_class", ""))
        reversed_ = reversed_ or bool(matlab_class) or "OCTAVE_NEW_FORMAT" in own
        self.octave |= "OCTAVE_NEW_FORMAT" in own
        if isinstance(item, h5py.Group):
            if "OCTAVE_NEW_FORMAT" in own and "type" in item and "value" in item:
                yield from self._octave(item, path, inherited, above)
            elif matlab_class in ("", "struct"):
                yield from self.group(item, f"{path}/", attrs, reversed_, above)
            else:
                yield Member(path, (), "other", "sparse" if "MATLAB_sparse" in own else matlab_class)
        elif item.shape is None or "MATLAB_empty" in own:
            yield Member(path, (0,), "other", "empty")
        elif reversed_ and item.id.get_type().get_class() == h5py.h5t.REFERENCE:
            # A cell, or one field of a struct array. Stored order is MATLAB's own linear order.
            file = item.file
            for index, reference in enumerate(np.ravel(item[()])):
                yield from self._item(_child(file, reference), f"{path}/{index}", inherited, True, above)
        elif not _MATLAB_NUMBERS.fullmatch(matlab_class):
            yield Member(path, item.shape[::-1], "other", matlab_class)
        elif not str(own.get("NAME")).startswith(BARE_DIMENSION):
            stored = Stored(item, path, reversed_, self._netcdf or "_Netcdf4Dimid" in own)
            self.linked |= {link.file for link in stored.links}
            yield replace(labelled(stored.member(), item, reversed_), attrs=attrs)

    def _octave(self, variable: h5py.Group, path: str, attrs: Attrs, above: Above) -> Iterator[Member]:
        kind, value = as_text(variable["type"][()]), variable["value"]
        if "OCTAVE_EMPTY_MATRIX" in variable.attrs:
            yield Member(path, (0,), "other", "empty")
        elif kind == "cell":
            for name in sorted((name for name in value if re.fullmatch(r"_\d+", name)), key=lambda n: int(n[1:])):
                yield from self._item(value[name], f"{path}/{int(name[1:])}", attrs, True, above)
        elif re.search(r"struct|matrix|scalar", kind) and not re.search(r"sparse|bool|diagonal", kind):
            yield from self._item(value, path, attrs, True, above)
        else:
            yield Member(path, (), "other", kind)


def labelled(member: Member, dataset: h5py.Dataset, reversed_: bool = False) -> Member:
    """Name a member's axes: from dimension labels, from dimension scales, or from an attribute."""
    names, order = set(dataset.attrs), -1 if reversed_ else 1
    if dataset.ndim < 2:
        return member
    with suppress(*READ_ERRORS):
        if names & {"DIMENSION_LABELS", "DIMENSION_LIST"}:
            labels = tuple(
                axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims
            )
            if any(labels):
                return replace(member, labels=labels[::order])
    for name in filter(names.__contains__, ("axes", "dims", "dimensions", "_ARRAY_DIMENSIONS")):
        with suppress(*READ_ERRORS):
            words = [as_text(word) for word in np.ravel(dataset.attrs[name])]
            words = re.split(r"\s*[,:;]\s*|\s+x\s+", words[0]) if len(words) == 1 else words
            if len(words) == dataset.ndim:
                return replace(member, labels=tuple(words)[::order], labels_as_text=True)
    return member
