"""A result under way, in the folder ``OUT.h5.partial``: its rows, and a journal of the finished tasks.

The journal holds a checksum of each task's rows, so a resumed run trusts only what really reached the disk.
"""

import errno
import json
import os
import shutil
import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from stapcov.results.destination import publish, writing
from stapcov.results.formats import FORMATS
from stapcov.results.formats.base import all_rows
from stapcov.results.hdf5_layout import lay_out
from stapcov.results.header import Header
from stapcov.results.rowfile import RowFile
from stapcov.results.tables import write_csv
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import describe_bytes

_SHRINK = {
    "covariance": "Give --no-covariance or --dtype complex64, take fewer range bins, or choose another disk.",
    "weights": "Leave out --save-weights, give --dtype complex64, or take fewer range bins or beams.",
}


class Receipt(NamedTuple):
    """For a finished task: its rows in this file, their checksum, how often each warning came up, and any failure."""

    start: int
    stop: int
    checksum: int
    warnings: dict[str, int]
    failure: str = ""


class Workspace:
    """On leaving its ``with`` block the folder is removed, unless `keep` is set."""

    def __init__(self, path: Path, header: Header, rows: int) -> None:
        self.path, self.header, self.rows = path, header, rows
        self.attrs = header.root_attrs()
        self.shapes = {name: (rows, *field.shape) for name, field in header.fields.items()}
        self.shapes |= {name: values.shape for name, (values, _) in header.fixed.items()}
        self.folder = Path(f"{path}.partial")
        self._layout = lay_out(header.fields, rows, {}, {})
        self.row_file = RowFile(self.folder / "rows", path, header.fields, self._layout.offsets)
        self._identity = [header.fingerprint, header.stamp, header.attrs.get("shard"), self._layout.offsets]
        self.keep = False

    def __enter__(self) -> Self:
        with writing(self.path):
            self.folder.mkdir(exist_ok=True)
            self._journal = (self.folder / "journal").open("ab+", buffering=0)
        if not _lock(self._journal.fileno()):
            self._journal.close()
            raise StapcovError(f"another run is writing {self.path}. Wait for it, or choose another output.")
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()
        if not self.keep:
            with suppress(OSError):
                for file in (*self.folder.glob("table*.csv"), self.row_file.path, self.folder / "journal"):
                    file.unlink(missing_ok=True)
                self.folder.rmdir()

    def _entries(self) -> list[Any]:
        self._journal.seek(0)
        entries = []
        for line in self._journal.read().splitlines():
            with suppress(ValueError):  # A line that a kill or a full disk cut short.
                entries.append(json.loads(line))
        return entries

    @property
    def holds_work(self) -> bool:
        return len(self._entries()) > 1

    def recover(self) -> list[Receipt]:
        """The tasks that an earlier run of the same input and settings finished."""
        identity, *entries = self._entries() or [None]
        if identity != self._identity or not self.row_file.path.exists():
            return []
        receipts = {entry[0]: Receipt(*entry) for entry in entries}.values()
        return [each for each in receipts if self.row_file.checksum(range(each.start, each.stop)) == each.checksum]

    def begin(self, afresh: bool) -> None:
        """Refuse a result that cannot fit, and only then give up any earlier work."""
        with writing(self.path):
            held = getattr(self.row_file.path.stat(), "st_blocks", 0) * 512 if self.row_file.path.exists() else 0
            free = shutil.disk_usage(self.folder).free + held
            if self._layout.size > free:
                remedies = (remedy for name, remedy in _SHRINK.items() if name in self.header.fields)
                raise StapcovError(
                    f"{self.path} needs {describe_bytes(self._layout.size)}, and its disk has "
                    f"{describe_bytes(free)} free. {' '.join(remedies) or 'Free some space, or choose another disk.'}"
                )
            if afresh:
                self._journal.truncate(0)
                self.row_file.path.unlink(missing_ok=True)
                self.row_file.path.touch()
                self.record(self._identity)

    def record(self, entry: Any) -> None:
        line = f"\n{json.dumps(entry)}".encode()
        with writing(self.path):
            while line:
                line = line[self._journal.write(line) :]

    def read(self, name: str, index: Any = slice(None)) -> Array:
        if name in self.header.fixed:
            return self.header.fixed[name].values[index]
        values = self.row_file.read(name, range(self.rows)[index])
        return np.char.decode(values) if values.dtype.kind == "S" else values

    def finish(self) -> None:
        """Complete the files and put them in place. If this is cut short, it can be done again."""
        kind = FORMATS.get(self.header.command)
        datasets = {**self.header.fixed, **(kind.summarise(self) if kind else {})}
        layout = lay_out(self.header.fields, self.rows, datasets, self.attrs)
        if layout.offsets != self._layout.offsets:
            raise RuntimeError("HDF5 moved the datasets between two layouts of one file")
        moves: dict[Path, Path] = {}
        with writing(self.path):
            for suffix, table in kind.tables.items() if kind else ():
                columns = table.columns(self)
                rows = ([row[column] for column in columns] for row in table.rows(self, all_rows(self)))
                with (scratch := self.folder / f"table{suffix}").open("w", encoding="utf-8", newline="") as file:
                    write_csv(file, chain([columns], rows))
                moves[scratch] = self.path.with_suffix(suffix)
            # The signature, at offset 0, goes in last.
            for offset, data in sorted(layout.patches, key=lambda patch: patch[0] == 0):
                self.row_file.write_at(offset, data)
            os.truncate(self.row_file.path, layout.size)
            publish(moves | {self.row_file.path: self.path})
        self.keep = False


def _lock(descriptor: int) -> bool:
    """False if another process holds the lock. Where there are no locks, the run goes ahead without."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno != errno.EAGAIN
    return True
