"""A result under way, in the folder ``OUT.h5.partial``: its rows, and a journal of the finished tasks.

The journal holds a checksum of each task's rows, so a resumed run trusts only what really reached the disk.
"""

import hashlib
import json
import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from stapcov.results.claim import KEPT, is_running, lock, new_token
from stapcov.results.destination import another_run, publish, writing
from stapcov.results.formats import format_of
from stapcov.results.formats.base import all_rows
from stapcov.results.hdf5_layout import lay_out
from stapcov.results.header import Header
from stapcov.results.rowfile import RowFile
from stapcov.results.tables import write_csv
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import describe_bytes
from stapcov.support.spelling import setting


def _ways_to_shrink(fields: Collection[str]) -> str:
    """How to fit a result with these datasets on a disk."""
    single = setting("dtype", "complex64")
    remedies = {
        "covariance": (
            f"Give {setting('covariance', False)} or {single}, take fewer range bins, or choose another disk."
        ),
        "weights": f"Leave out {setting('save_weights', True)}, give {single}, or take fewer range bins or beams.",
    }
    fitting = [remedy for name, remedy in remedies.items() if name in fields]
    return " ".join(fitting) or "Free some space, or choose another disk."


class Receipt(NamedTuple):
    """For a finished task: its rows in this file, their checksum, its warnings and any failure, and its time."""

    start: int
    stop: int
    checksum: int
    warnings: dict[str, int]
    failure: str = ""
    seconds: float = 0


class Workspace:
    """On leaving its ``with`` block the folder is removed, unless `keep` is set."""

    def __init__(self, path: Path, header: Header, rows: int) -> None:
        self.path, self.header, self.rows = path, header, rows
        self.attrs = header.root_attrs()
        self._held = dict(header.fixed)
        self.folder = Path(f"{path}.partial")
        self._layout = lay_out(header.fields, rows, {}, {})
        identity = json.dumps([header.fingerprint, header.stamp, header.attrs.get("shard"), self._layout.offsets])
        # Rows are named for what they are rows of, and for the run that holds them.
        self._stem, self._token = f"rows-{hashlib.sha256(identity.encode()).hexdigest()[:16]}", new_token()
        self.row_file = RowFile(self.folder / f"{self._stem}.{self._token}", path, header.fields, self._layout.offsets)
        self.keep = False

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes = {name: (self.rows, *field.shape) for name, field in self.header.fields.items()}
        return shapes | {name: values.shape for name, (values, _) in self._held.items()}

    def _others(self) -> list[Path]:
        files = (*self.folder.glob("rows*"), *self.folder.glob("table*"))
        return [file for file in files if file.suffix != f".{self._token}"]

    def __enter__(self) -> Self:
        with writing(self.path):
            self.folder.mkdir(exist_ok=True)
            self._journal = (self.folder / "journal").open("ab+", buffering=0)
        locked = lock(self._journal.fileno())
        if locked is False or (locked is None and any(map(is_running, self._others()))):
            self._journal.close()
            raise another_run(self.path)
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()
        with suppress(OSError):
            if self.keep:
                self.row_file.path.replace(self.row_file.path.with_suffix(f".{KEPT}"))
            for file in self.folder.glob(f"*.{self._token}"):
                file.unlink()
            if not self.keep and not self._others():
                (self.folder / "journal").unlink(missing_ok=True)
                self.folder.rmdir()

    def _receipts(self) -> list[Receipt]:
        self._journal.seek(0)
        receipts = []
        for line in self._journal.read().splitlines():
            with suppress(ValueError, TypeError):  # A line that a kill or a full disk cut short.
                receipts.append(Receipt(*json.loads(line)))
        return receipts

    @property
    def holds_work(self) -> bool:
        return bool(self._others() and self._receipts())

    def recover(self) -> list[Receipt]:
        """The tasks that an earlier run of the same input and settings finished."""
        for earlier in self.folder.glob(f"{self._stem}.*"):
            with suppress(OSError):
                earlier.replace(self.row_file.path)
        receipts = self._receipts() if self.row_file.path.exists() else []
        return [each for each in receipts if self.row_file.checksum(range(each.start, each.stop)) == each.checksum]

    def begin(self, afresh: bool) -> None:
        """Refuse a result that cannot fit, and only then give up any earlier work."""
        with writing(self.path):
            files = [file for file in (*self._others(), self.row_file.path) if file.exists()]
            held = sum(getattr(file.stat(), "st_blocks", 0) * 512 for file in files)
            free = shutil.disk_usage(self.folder).free + held
            if self._layout.size > free:
                raise StapcovError(
                    f"{self.path} needs {describe_bytes(self._layout.size)}, and its disk has "
                    f"{describe_bytes(free)} free. {_ways_to_shrink(self.header.fields)}"
                )
            if afresh:
                self._journal.truncate(0)
                self.row_file.path.unlink(missing_ok=True)
                self.row_file.path.touch()
            for file in self._others():
                file.unlink(missing_ok=True)

    def record(self, entry: Receipt) -> None:
        line = f"\n{json.dumps(entry)}".encode()
        with writing(self.path):
            while line:
                line = line[self._journal.write(line) :]

    def read(self, name: str, index: Any = slice(None)) -> Array:
        if name in self._held:
            return self._held[name].values[index]
        values = self.row_file.read(name, range(self.rows)[index])
        return np.char.decode(values) if values.dtype.kind == "S" else values

    def finish(self, summarised: bool = False) -> None:
        """Complete the files and put them in place. If this is cut short, it can be done again.

        A copy is `summarised` already, and keeps what its own release derived.
        """
        kind = format_of(self.header.command)
        if not summarised:
            self._held |= kind.summarise(self)
        layout = lay_out(self.header.fields, self.rows, self._held, self.attrs)
        if layout.offsets != self._layout.offsets:
            raise RuntimeError("HDF5 moved the datasets between two layouts of one file")
        moves: dict[Path, Path] = {}
        with self.row_file.owned():
            for suffix, table in kind.tables.items():
                columns = table.columns(self)
                rows = ([row[column] for column in columns] for row in table.rows(self, all_rows(self)))
                scratch = self.folder / f"table{suffix}.{self._token}"
                with scratch.open("w", encoding="utf-8", newline="") as file:
                    write_csv(file, chain([columns], rows))
                moves[scratch] = self.path.with_suffix(suffix)
            # The signature, at offset 0, goes in last.
            for offset, data in sorted(layout.patches, key=lambda patch: patch[0] == 0):
                self.row_file.write_at(offset, data)
            os.truncate(self.row_file.path, layout.size)
            publish(moves | {self.row_file.path: self.path})
        self.keep = False
