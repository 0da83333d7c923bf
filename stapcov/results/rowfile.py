"""The rows of a result under way, written straight to where they will lie in its HDF5 file."""

import errno
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from stapcov.results.destination import another_run, writing
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array


@dataclass(frozen=True)
class RowFile:
    """It holds no open file, so any process may use it. `shown_as` is the result's name, for messages."""

    path: Path
    shown_as: Path
    fields: Mapping[str, Field]
    offsets: Mapping[str, int]

    @contextmanager
    def owned(self) -> Iterator[None]:
        """Word a failure. If the file is gone, another run has taken the result over."""
        with writing(self.shown_as):
            try:
                yield
            except OSError as error:
                if error.errno in (errno.ENOENT, errno.ESTALE) and not self.path.exists():
                    raise another_run(self.shown_as) from None
                raise

    def write_at(self, offset: int, data: bytes | Array) -> None:
        with self.owned(), self.path.open("rb+") as file:
            file.seek(offset)
            file.write(data if isinstance(data, bytes) else data.data)

    def write(self, start: int, arrays: Mapping[str, Array]) -> int:
        """Write consecutive rows of every field, and return their checksum."""
        checksum = 0
        for name, field in self.fields.items():
            data = np.ascontiguousarray(arrays[name], field.dtype).ravel().view(np.uint8)
            self.write_at(self.offsets[name] + start * field.row_bytes, data)
            checksum = zlib.crc32(data.data, checksum)
        return checksum

    def read(self, name: str, rows: range) -> Array:
        field = self.fields[name]
        offset = self.offsets[name] + rows.start * field.row_bytes
        with self.owned():
            values = np.fromfile(self.path, field.dtype, len(rows) * math.prod(field.shape), offset=offset)
        return values.reshape(len(rows), *field.shape)

    def checksum(self, rows: range) -> int | None:
        """None where the file ends before those rows do."""
        checksum = 0
        for name in self.fields:
            try:
                checksum = zlib.crc32(self.read(name, rows).ravel().view(np.uint8).data, checksum)
            except ValueError:
                return None
        return checksum
