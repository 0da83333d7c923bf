"""What every way of running does with a task: work, and store its rows."""

import time
from collections.abc import Callable

from stapcov.results.memory import RowArrays
from stapcov.results.rowfile import RowFile
from stapcov.results.workspace import Receipt
from stapcov.running.job import Part, Work

Store = RowFile | RowArrays
Prepare = Callable[[range], Work]


def timed(work: Work) -> Part:
    started = time.perf_counter()
    return work()._replace(seconds=time.perf_counter() - started)


def store(part: Part, file: Store, rows: range) -> Receipt:
    checksum = file.write(rows.start, part.arrays)
    return Receipt(rows.start, rows.stop, checksum, dict(part.warnings), part.failure, part.seconds)
