"""Choosing where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from itertools import islice
from typing import Self

from stapcov.results.workspace import Receipt
from stapcov.running.cluster import Cluster
from stapcov.running.job import Job, Work
from stapcov.running.pool import Pool
from stapcov.running.tasks import Prepare, Store, store, timed
from stapcov.support.machine import (
    PROCESS_BYTES,
    THREADED_FROM,
    blas_threads,
    describe_bytes,
    describe_seconds,
    usable_cpus,
    usable_memory,
)
from stapcov.support.words import counted

# Starting a pool takes about a second, so it is worth it for this many seconds of work.
_WORTH_A_POOL = 3.0
# A run of more seconds than this says so at its start.
_LONG = 30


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

        waiting, left = deque(tasks), sum(map(len, tasks))
        fitting = usable_memory() // (job.memory + PROCESS_BYTES)
        size = max(1, min(self._workers or self._cpus, fitting, len(tasks)))
        cluster = self._cluster
        with closing(
            cluster.run(waiting, prepare, file) if cluster else self._here(job, waiting, prepare, file, size)
        ) as receipts:
            for receipt in islice(receipts, 1):
                rows = receipt.stop - receipt.start
                self._forecast(job, receipt.seconds / rows * (left - rows), cluster.threads() if cluster else size)
                yield receipt
            yield from receipts

    def _forecast(self, job: Job, work_seconds: float, size: int) -> None:
        if work_seconds / size > _LONG and job.shortcuts:
            self._tell(
                f"This will take about {describe_seconds(work_seconds / size)}, "
                f"in {counted(size, 'process', 'processes')} of about {describe_bytes(job.memory + PROCESS_BYTES)}. "
                f"To shorten it: {job.shortcuts}."
            )

    def _here(
        self, job: Job, waiting: deque[range], prepare: Prepare, file: Store, size: int
    ) -> Generator[Receipt, None, None]:
        # Workers that were asked for, and that one large task leaves idle, serve it as BLAS threads.
        threads = (self._workers or 1) if job.dense_size >= THREADED_FROM else 1
        # Until a task has been timed, guess low: one reduction of a p × p matrix a row.
        seconds = max(3e-10 * job.dense_size**3 * max(map(len, waiting), default=0), job.least_seconds)
        while waiting:
            if min(size, len(waiting)) > 1 and (self._workers or seconds * len(waiting) > _WORTH_A_POOL):
                yield from self._pool.run(waiting, prepare, file, min(size, len(waiting)))
                size = 1
                continue
            rows, started = waiting.popleft(), time.monotonic()
            with blas_threads(threads):
                receipt = store(timed(prepare(rows)), file, rows)
            seconds = time.monotonic() - started
            yield receipt
