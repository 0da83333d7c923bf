"""What every way of running does with a task: work, and store its rows."""

from collections.abc import Callable

from stapcov.results.memory import RowArrays
from stapcov.results.rowfile import RowFile
from stapcov.results.workspace import Receipt
from stapcov.running.job import Part, Work
from stapcov.support.machine import blas_threads

Store = RowFile | RowArrays
Prepare = Callable[[range], Work]


def store(part: Part, file: Store, rows: range) -> Receipt:
    return Receipt(rows.start, rows.stop, file.write(rows.start, part.arrays), dict(part.warnings), part.failure)


def work_and_store(work: Work, file: Store, rows: range, threads: int = 1) -> Receipt:
    with blas_threads(threads):
        return store(work(), file, rows)
