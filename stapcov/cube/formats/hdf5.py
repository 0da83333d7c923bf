"""HDF5 in its dialects: plain, netCDF-4, MATLAB v7.3 and Octave."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

import h5py
import numpy as np

from stapcov.cube.formats.members import Contents, Key, Member, array_member
from stapcov.support.errors import StapcovError
from stapcov.support.hdf5 import READ_ERRORS, as_text
from stapcov.support.linalg import Array

_MATLAB_NUMBERS = re.compile(r"double|single|u?int\d+|")
_FILTERS = {4: "szip", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP"}
_FILTERS |= {32015: "Zstandard", 32026: "Blosc2"}


def read_hdf5(file: h5py.File, matlab: bool) -> Contents:
    attrs = _scalar_attrs(file)
    members = {member.path: member for member in _walk_group(file, "", attrs, matlab, (file.id,))}
    octave = any("OCTAVE_NEW_FORMAT" in item.attrs for item in map(partial(_child, file), file) if item)
    dialect = "MAT v7.3" if matlab else "Octave" if octave else "netCDF-4" if "_NCProperties" in attrs else ""
    return Contents(f"{dialect} (HDF5)" if dialect else "HDF5", members, attrs)


def _scalar_attrs(item: h5py.HLObject) -> dict[str, Any]:
    attrs = {}
    for name in item.attrs:
        with suppress(*READ_ERRORS):
            value = np.asarray(item.attrs[name])
            if value.size == 1 and value.dtype.kind in "biufSU":
                attrs[name] = as_text(value.item()) if value.dtype.kind in "SU" else value.item()
    return attrs


def _child(group: h5py.Group, name: Any) -> Any:
    """None for a link or a reference that leads nowhere."""
    with suppress(*READ_ERRORS):
        return group[name]
    return None


def _walk_group(
    group: h5py.Group, prefix: str, attrs: Mapping[str, Any], reversed_: bool, above: tuple[Any, ...]
) -> Iterator[Member]:
    for name in group:
        if name not in ("#refs#", "#subsystem#"):
            yield from _walk(_child(group, name), prefix + as_text(name), attrs, reversed_, above)


def _walk(
    item: Any, path: str, inherited: Mapping[str, Any], reversed_: bool, above: tuple[Any, ...]
) -> Iterator[Member]:
    if item is None:
        yield Member(path, (), "other", "broken link")
        return
    if item.id in above or isinstance(item, h5py.Datatype):
        return
    own, above = _scalar_attrs(item), (*above, item.id)
    attrs, matlab_class = {**inherited, **own}, own.get("MATLAB_class", "")
    reversed_ = reversed_ or bool(matlab_class) or "OCTAVE_NEW_FORMAT" in own
    if isinstance(item, h5py.Group):
        if "OCTAVE_NEW_FORMAT" in own and "type" in item and "value" in item:
            yield from _walk_octave(item, path, inherited, above)
        elif matlab_class in ("", "struct"):
            yield from _walk_group(item, f"{path}/", attrs, reversed_, above)
        else:
            yield Member(path, (), "other", "sparse" if "MATLAB_sparse" in own else matlab_class)
    elif item.shape is None or "MATLAB_empty" in own:
        yield Member(path, (0,), "other", "empty")
    elif reversed_ and h5py.check_ref_dtype(item.dtype) is h5py.Reference:
        # A cell, or one field of a struct array. Stored order is MATLAB's own linear order.
        for index, reference in enumerate(np.ravel(item[()])):
            yield from _walk(_child(item.file, reference), f"{path}/{index}", inherited, True, above)
    elif not _MATLAB_NUMBERS.fullmatch(matlab_class):
        yield Member(path, item.shape[::-1], "other", matlab_class)
    else:
        shape = item.shape[::-1] if reversed_ else item.shape
        member = array_member(path, shape, item.dtype, partial(_read, item, path, own, reversed_))
        labels = _labels(item)
        yield replace(member, labels=labels[::-1] if reversed_ else labels, attrs=attrs, identity=item.id)


def _walk_octave(variable: h5py.Group, path: str, attrs: Mapping[str, Any], above: tuple[Any, ...]) -> Iterator[Member]:
    kind, value = as_text(variable["type"][()]), variable["value"]
    if "OCTAVE_EMPTY_MATRIX" in variable.attrs:
        yield Member(path, (0,), "other", "empty")
    elif kind == "cell":
        for name in sorted((name for name in value if re.fullmatch(r"_\d+", name)), key=lambda n: int(n[1:])):
            yield from _walk(value[name], f"{path}/{int(name[1:])}", attrs, True, above)
    elif re.search(r"struct|matrix|scalar", kind) and not re.search(r"sparse|bool|diagonal", kind):
        yield from _walk(value, path, attrs, True, above)
    else:
        yield Member(path, (), "other", kind)


def _labels(dataset: h5py.Dataset) -> tuple[str, ...]:
    if dataset.ndim < 3:
        return ()
    with suppress(*READ_ERRORS):
        labels = tuple(axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "") for axis in dataset.dims)
        if any(labels):
            return labels
    for name in ("axes", "dims", "dimensions", "_ARRAY_DIMENSIONS"):
        with suppress(*READ_ERRORS):
            words = [as_text(word) for word in np.ravel(dataset.attrs[name])]
            words = re.split(r"\s*[,:;]\s*|\s+x\s+", words[0]) if len(words) == 1 else words
            if len(words) == dataset.ndim:
                return tuple(words)
    return ()


def _missing_filters(dataset: h5py.Dataset) -> list[str]:
    creation = dataset.id.get_create_plist()
    filters = (creation.get_filter(index) for index in range(creation.get_nfilters()))
    return [
        f"{_FILTERS.get(code) or as_text(name) or 'unnamed'} (number {code})"
        for code, _, _, name in filters
        if not h5py.h5z.filter_avail(code)
    ]


def _read(dataset: h5py.Dataset, path: str, attrs: Mapping[str, Any], reversed_: bool, key: Key) -> Array:
    if _missing_filters(dataset):
        with suppress(ImportError):
            import_module("hdf5plugin")  # Registers its filters.
    try:
        block = np.asarray(dataset[key[::-1]]).T if reversed_ else np.asarray(dataset[key])
    except READ_ERRORS as error:
        if missing := _missing_filters(dataset):
            raise StapcovError(
                f"{path} needs the HDF5 compression filter {', '.join(missing)}, which is not installed. "
                "Run `pip install hdf5plugin`, or point HDF5_PLUGIN_PATH at the filter."
            ) from None
        raise StapcovError(f"{path} is damaged ({error}). Copy or write the file again.") from None
    if block.dtype.kind in "iuf":  # netCDF's conventions for missing and packed values.
        if isinstance(attrs.get("_FillValue"), int | float):
            block = np.where(block == attrs["_FillValue"], np.nan, block)
        if "scale_factor" in attrs or "add_offset" in attrs:
            block = block.astype(float) * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    return block
