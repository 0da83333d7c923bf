"""The samples of one HDF5 dataset: of any number type, with what was never written marked as missing."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from itertools import product
from typing import Any

import h5py
import numpy as np

from stapcov.cube.formats.conventions import ATTRIBUTES, DEFAULT_FILL, Encoding, parts_of
from stapcov.cube.formats.hdf5_links import Link, links_of
from stapcov.cube.formats.members import Key, Member, array_member
from stapcov.support.errors import StapcovError
from stapcov.support.hdf5 import READ_ERRORS, as_text
from stapcov.support.linalg import Array

_FILTERS = {4: "szip", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32013: "ZFP"}
_FILTERS |= {32015: "Zstandard", 32026: "Blosc2"}
# A fill value this large is taken for a mark wherever it stands. A smaller one could be a sample.
_SENTINEL = 999


def _number_type(stored: Any) -> np.dtype | None:
    """A type that HDF5 can convert to, for numbers that NumPy lacks: 24 bits, or half-precision pairs."""
    if stored.get_class() in (h5py.h5t.INTEGER, h5py.h5t.FLOAT):
        return np.dtype(float)
    is_pair = stored.get_class() == h5py.h5t.COMPOUND and stored.get_nmembers() == 2
    if is_pair and all(stored.get_member_class(index) in (h5py.h5t.INTEGER, h5py.h5t.FLOAT) for index in range(2)):
        return np.dtype([(as_text(stored.get_member_name(index)), float) for index in range(2)])
    return None


def _missing_filters(dataset: h5py.Dataset) -> list[str]:
    creation = dataset.id.get_create_plist()
    filters = (creation.get_filter(index) for index in range(creation.get_nfilters()))
    return [
        f"{_FILTERS.get(code) or as_text(name) or 'unnamed'} (number {code})"
        for code, _, _, name in filters
        if not h5py.h5z.filter_avail(code)
    ]


class Stored:
    """`reversed_` says that its writer was column-major, and `netcdf` that netCDF's default fill applies."""

    def __init__(self, dataset: h5py.Dataset, path: str, reversed_: bool, netcdf: bool) -> None:
        self._dataset, self._path, self._reversed, self._netcdf = dataset, path, reversed_, netcdf
        try:
            self._dtype, self._converted = dataset.dtype, False
        except READ_ERRORS:
            self._dtype, self._converted = _number_type(dataset.id.get_type()), True
        self.links: list[Link] = links_of(dataset)

    def member(self) -> Member:
        dataset, order = self._dataset, -1 if self._reversed else 1
        if self._dtype is None:
            return Member(self._path, dataset.shape[::order], "other", "a type that NumPy lacks")
        chunks = dataset.chunks if dataset.id.get_create_plist().get_nfilters() else None
        chunks = chunks or next((link.chunks for link in self.links if link.chunks), None)
        member = array_member(self._path, dataset.shape[::order], self._dtype, self.read)
        return replace(member, identity=dataset.id, chunks=chunks and chunks[::order])

    @cached_property
    def _fill(self) -> Array | None:
        """What HDF5 gives where nothing was written, unless that is zero."""
        with suppress(*READ_ERRORS):
            if not self._converted and self._dtype.subdtype is None:
                fill = np.asarray(self._dataset.fillvalue, self._dtype)
                return fill if any(part != 0 for part in parts_of(fill)) else None
        return None

    @cached_property
    def _encoding(self) -> Encoding:
        attrs = {}
        for name in ATTRIBUTES:
            with suppress(*READ_ERRORS):
                attrs[name] = self._dataset.attrs[name]
        fill: Any = self._fill
        if fill is not None:
            size = max(abs(float(part)) for part in parts_of(fill))
            if self._netcdf and fill == DEFAULT_FILL.get(self._dtype.str[1:]):
                # In unsigned samples that were stored as signed, the default lies at mid-scale.
                fill = None if Encoding.of(attrs).sign else fill
            elif size < _SENTINEL and size.is_integer() and not self._dataset.is_virtual:
                fill = None
        elif self._netcdf and not Encoding.of(attrs).sign:
            fill = DEFAULT_FILL.get(self._dtype.str[1:])
        return Encoding.of(attrs, fill)

    def _unwritten(self, spans: list[range]) -> Array | None:
        """A mask of the chunks that the file does not hold, where they would not read as zeros."""
        dataset, shape = self._dataset, [len(span) for span in spans]
        if (self._fill is None and not self._encoding.offset) or self.links or dataset.is_virtual:
            return None
        if dataset.chunks is None:
            return None if dataset.id.get_storage_size() else np.ones(shape, bool)
        if self._complete:
            return None
        mask = np.zeros(shape, bool)
        starts = (
            range(span.start - span.start % size, span.stop, size)
            for span, size in zip(spans, dataset.chunks, strict=True)
        )
        for corner in product(*starts):
            if dataset.id.get_chunk_info_by_coord(corner).byte_offset is None:
                places = zip(corner, dataset.chunks, spans, strict=True)
                mask[tuple(slice(max(0, at - span.start), at + size - span.start) for at, size, span in places)] = True
        return mask

    @cached_property
    def _complete(self) -> bool:
        return bool(
            self._dataset.id.get_num_chunks() == np.ceil(np.divide(self._dataset.shape, self._dataset.chunks)).prod()
        )

    def _fetch(self, key: Key, spans: list[range]) -> Array:
        if not self._converted:
            return np.asarray(self._dataset[key])
        block, space = np.empty([len(span) for span in spans], self._dtype), self._dataset.id.get_space()
        if spans:
            space.select_hyperslab(tuple(span.start for span in spans), block.shape)
        self._dataset.id.read(h5py.h5s.create_simple(block.shape), space, block)
        return block

    def read(self, key: Key) -> Array:
        key, path = key[::-1] if self._reversed else key, self._path
        spans = [range(size)[part] for size, part in zip(self._dataset.shape, key, strict=True)]
        for link in self.links:
            link.require(path, spans)
        if _missing_filters(self._dataset):
            with suppress(ImportError):
                import_module("hdf5plugin")  # Registers its filters.
        try:
            block, unwritten = self._fetch(key, spans), self._unwritten(spans)
        except READ_ERRORS as error:
            if missing := _missing_filters(self._dataset):
                raise StapcovError(
                    f"{path} needs the HDF5 compression filter {', '.join(missing)}, which is not installed. "
                    "Run `pip install hdf5plugin`, or point HDF5_PLUGIN_PATH at the filter."
                ) from None
            raise StapcovError(f"{path} is damaged ({error}). Copy or write the file again.") from None
        if unwritten is not None and block.ndim > len(spans):  # A pair as an array type.
            unwritten = np.stack([unwritten] * 2, axis=-1)
        block = self._encoding.decode(block, unwritten)
        return block.transpose(*range(len(spans))[::-1], *range(len(spans), block.ndim)) if self._reversed else block
