"""What every way of running does with a task: work, store its rows, and keep several under way."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    wait,
)
from typing import Any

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


def in_flight(
    waiting: deque[range], limit: Callable[[], int], submit: Callable[[range], Future[Any]]
) -> Iterator[tuple[range, Any]]:
    """Keep `limit()` tasks under way, and yield them as they finish. Unfinished ones return to `waiting`."""
    running: dict[Future[Any], range] = {}
    try:
        while waiting or running:
            while waiting and len(running) < limit():
                running[submit(waiting[0])] = waiting[0]
                waiting.popleft()
            finished, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            finished |= {future for future in running if future.cancelled()}
            for future in sorted(finished, key=lambda future: future.cancelled() or bool(future.exception())):
                result = future.result()
                yield running.pop(future), result
    finally:
        waiting.extendleft(reversed(running.values()))
