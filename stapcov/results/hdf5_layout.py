"""Laying out an HDF5 file in memory, around large datasets that are written in place as plain bytes.

HDF5 does not survive a kill or a full disk in mid-write. So the library never writes to the disk here:
it only says where each large dataset lies and what bytes surround them. The data goes in first, from any
process in any order, and the surrounding bytes go in last. Until then the file is not HDF5 at all.
"""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import h5py

from stapcov.support.datasets import Field, Labelled
from stapcov.support.hdf5 import BARE_DIMENSION


@dataclass(frozen=True)
class Layout:
    """`patches` are the (offset, bytes) to write, in order; `offsets` say where each field's data lies."""

    patches: list[tuple[int, bytes]]
    offsets: dict[str, int]
    size: int


class _Recorder(io.RawIOBase):
    """A file that keeps its writes and nothing else, so that gaps of any size cost no memory."""

    def __init__(self) -> None:
        self.patches: list[tuple[int, bytes]] = []
        self.position = self.size = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def truncate(self, size: int | None = None) -> int:
        self.size = self.position if size is None else size
        return self.size

    def write(self, data: Any) -> int:
        self.patches.append((self.position, bytes(data)))
        self.size = max(self.size, self.seek(len(data), io.SEEK_CUR))
        return len(data)

    def readinto(self, buffer: Any) -> int:
        found = bytearray(len(buffer))
        for offset, data in self.patches:
            low, high = max(offset, self.position), min(offset + len(data), self.position + len(found))
            if low < high:
                found[low - self.position : high - self.position] = data[low - offset : high - offset]
        memoryview(buffer).cast("B")[:] = found
        self.seek(len(found), io.SEEK_CUR)
        return len(found)


def lay_out(
    fields: Mapping[str, Field], rows: int, datasets: Mapping[str, Labelled], attrs: Mapping[str, Any]
) -> Layout:
    """The fields are placed first, so their offsets do not depend on `datasets` or `attrs`."""
    recorder, offsets = _Recorder(), {}
    with h5py.File(recorder, "w") as file:
        # Largest last: under a limit on file size, the first rows of every field then still fit.
        for name, field in sorted(fields.items(), key=lambda item: item[1].row_bytes):
            creation = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            creation.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            dataset = file.create_dataset(name, (rows, *field.shape), field.dtype, dcpl=creation, fill_time="never")
            offsets[name] = dataset.id.get_offset() or 0
        for name, (values, _) in datasets.items():
            file[name] = values.astype(h5py.string_dtype()) if values.dtype.kind == "U" else values
        _name_axes(
            file,
            {name: each.dims for name, each in fields.items()} | {name: dims for name, (_, dims) in datasets.items()},
        )
        file.attrs.update(attrs)
    return Layout(recorder.patches, offsets, recorder.size)


def _name_axes(file: h5py.File, dims: Mapping[str, tuple[str, ...]]) -> None:
    """Give each axis its label, and the dimension scale by which netCDF and xarray know it."""
    for name, axes in dims.items():
        for dimension, label, size in zip(file[name].dims, axes, file[name].shape, strict=True):
            dimension.label = label
            if label not in file:  # An axis with no values takes no room.
                file.create_dataset(label, (size,), "f4").make_scale(f"{BARE_DIMENSION}{size:10}")
            elif not file[label].is_scale:
                file[label].make_scale(label)
            if label != name:
                dimension.attach_scale(file[label])
    # netCDF passes over a dataset whose compound type has no name.
    for dtype in sorted({file[name].dtype for name in dims if file[name].dtype.kind == "c"}, key=str):
        file[f"{dtype.name}_type"] = dtype
