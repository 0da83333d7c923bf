"""Choosing where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack
from typing import Self

from stapcov.results.workspace import Receipt
from stapcov.running.cluster import Cluster
from stapcov.running.job import Job, Work
from stapcov.running.pool import Pool
from stapcov.running.tasks import Store, work_and_store
from stapcov.support.machine import THREADED_FROM, usable_cpus, usable_memory

# Starting a pool takes about a second, so it is worth it for this many seconds of work.
_WORTH_A_POOL = 3.0
_IDLE_PROCESS_BYTES = 150 << 20


class Executor:
    """Keeps its pool or its Dask connection from one job to the next. `workers` is None to decide by cost."""

    def __init__(self, workers: int | None, scheduler: str | None, tell: Callable[[str], None]) -> None:
        self._cpus, self._scheduler, self._tell = usable_cpus(), scheduler, tell
        if workers is not None and workers > self._cpus:
            tell(f"Using {self._cpus} of the {workers} workers asked for: this process has no more CPUs.")
        self._workers = workers and min(workers, self._cpus)
        self._pool, self._stack = Pool(tell), ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._cluster = None if self._scheduler is None else Cluster(self._scheduler, stack, self._tell)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.stop()
        self._stack.close()

    def run(self, job: Job, tasks: Sequence[range], file: Store, first_row: int) -> Generator[Receipt, None, None]:
        """Do the tasks and write their rows. `tasks` count from `first_row` of the job."""

        def prepare(rows: range) -> Work:
            return job.prepare(range(first_row + rows.start, first_row + rows.stop))

        waiting = deque(tasks)
        if self._cluster is not None:
            yield from self._cluster.run(waiting, prepare, file)
            return
        size = min(self._workers or self._cpus, usable_memory() // (job.memory + _IDLE_PROCESS_BYTES))
        # Workers that were asked for, and that one large task leaves idle, serve it as BLAS threads.
        threads = (self._workers or 1) if job.p >= THREADED_FROM else 1
        # Until a task has been timed, guess low: one reduction of a p × p matrix a row.
        seconds = 3e-10 * job.p**3 * max(map(len, tasks), default=0)
        while waiting:
            if min(size, len(waiting)) > 1 and (self._workers or seconds * len(waiting) > _WORTH_A_POOL):
                yield from self._pool.run(waiting, prepare, file, min(size, len(waiting)))
                size = 1
                continue
            rows, started = waiting.popleft(), time.monotonic()
            receipt = work_and_store(prepare(rows), file, rows, threads)
            seconds = time.monotonic() - started
            yield receipt
