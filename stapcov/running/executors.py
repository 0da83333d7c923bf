"""Carrying out tasks: in this process, in a pool of processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import ExitStack, suppress
from typing import Any, Self

from stapcov import __version__
from stapcov.results.rowfile import RowFile
from stapcov.results.workspace import Receipt
from stapcov.running.job import Job, Part, Work
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.machine import THREADED_FROM, blas_threads, usable_cpus, usable_memory

# Starting a pool takes about a second, so it is worth it for this many seconds of work.
_WORTH_A_POOL = 3.0
_POOL_RESTARTS = 2
_IDLE_PROCESS_BYTES = 150 << 20


def _store(part: Part, file: RowFile, rows: range) -> Receipt:
    return Receipt(rows.start, rows.stop, file.write(rows.start, part.arrays), dict(part.warnings))


def _work_and_store(work: Work, file: RowFile, rows: range, threads: int = 1) -> Receipt:
    """A pool worker writes its own rows. Its reply is then so small that a kill cannot leave half of it."""
    with blas_threads(threads):
        return _store(work(), file, rows)


def _work_remotely(work: Work, version: str) -> Part:
    if version != __version__:
        raise InterruptedWork(f"a Dask worker has stapcov {__version__}, not {version}. Install one version.")
    blas_threads(1)  # Left in force: the worker's other threads share the setting.
    return work()


def _die_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _in_flight(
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


class Executor:
    """Keeps its pool or its Dask connection from one job to the next. `workers` is None to decide by cost."""

    def __init__(self, workers: int | None, scheduler: str | None, tell: Callable[[str], None]) -> None:
        self._cpus, self._scheduler, self._tell = usable_cpus(), scheduler, tell
        if workers is not None and workers > self._cpus:
            tell(f"Using {self._cpus} of the {workers} workers asked for: this process has no more CPUs.")
        self._workers = workers and min(workers, self._cpus)
        self._pool: ProcessPoolExecutor | None = None
        self._pool_size = 0
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._client = _connect(self._scheduler, self._stack)
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_pool()
        self._stack.close()

    def run(self, job: Job, tasks: Sequence[range], file: RowFile, first_row: int) -> Generator[Receipt, None, None]:
        """Do the tasks and write their rows. `tasks` count from `first_row` of the job."""

        def prepare(rows: range) -> Work:
            return job.prepare(range(first_row + rows.start, first_row + rows.stop))

        waiting = deque(tasks)
        if self._scheduler is not None:
            yield from self._on_cluster(waiting, prepare, file)
            return
        size = min(self._workers or self._cpus, usable_memory() // (job.memory + _IDLE_PROCESS_BYTES))
        # Workers that were asked for, and that one large task leaves idle, serve it as BLAS threads.
        threads = (self._workers or 1) if job.p >= THREADED_FROM else 1
        # Until a task has been timed, guess low: one reduction of a p × p matrix a row.
        seconds = 3e-10 * job.p**3 * max(map(len, tasks), default=0)
        while waiting:
            if min(size, len(waiting)) > 1 and (self._workers or seconds * len(waiting) > _WORTH_A_POOL):
                yield from self._in_pool(waiting, prepare, file, min(size, len(waiting)))
                return
            rows, started = waiting.popleft(), time.monotonic()
            receipt = _work_and_store(prepare(rows), file, rows, threads)
            seconds = time.monotonic() - started
            yield receipt

    def _in_pool(
        self, waiting: deque[range], prepare: Callable[[range], Work], file: RowFile, size: int
    ) -> Iterator[Receipt]:
        def submit(rows: range) -> Future[Receipt]:
            work = prepare(rows)
            if self._pool is None:
                self._pool = ProcessPoolExecutor(size, multiprocessing.get_context("spawn"), _die_with_parent)
            with ExitStack() as stack:
                # Workers start here and inherit the mask, so Ctrl-C reaches only this process.
                if hasattr(signal, "pthread_sigmask"):
                    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
                    stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
                return self._pool.submit(_work_and_store, work, file, rows)

        if size != self._pool_size:
            self._stop_pool()
        self._pool_size, deaths = size, 0
        while waiting:
            try:
                for _, receipt in _in_flight(waiting, lambda: 2 * size, submit):
                    deaths = 0
                    yield receipt
            except BaseException as error:
                self._stop_pool()  # No worker may write on once its job has ended.
                if not isinstance(error, BrokenExecutor):
                    raise
                if (deaths := deaths + 1) > _POOL_RESTARTS:
                    raise InterruptedWork(
                        "workers keep dying, most likely for want of memory. Give fewer --workers, or more memory."
                    ) from None
                self._tell("A worker died. Its work is being done again.")

    def _stop_pool(self) -> None:
        if self._pool is not None:
            for child in multiprocessing.active_children():
                child.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def _on_cluster(self, waiting: deque[range], prepare: Callable[[range], Work], file: RowFile) -> Iterator[Receipt]:
        """Data goes out and results come back, so the cluster needs no access to the files."""
        remote = self._client.get_executor(pure=False)

        def submit(rows: range) -> Future[Part]:
            return remote.submit(_work_remotely, prepare(rows), __version__)

        try:
            if not self._client.nthreads():
                self._tell(f"The scheduler at {self._scheduler} has no workers yet. Waiting for some.")
            for rows, part in _in_flight(waiting, lambda: 2 + 2 * sum(self._client.nthreads().values()), submit):
                yield _store(part, file, rows)
        except StapcovError:
            raise
        except Exception as error:  # Dask reports lost peers in many ways.
            raise InterruptedWork(
                f"the Dask cluster at {self._scheduler} failed ({type(error).__name__}: {str(error)[:200]}). "
                "Check that its scheduler and workers run, and that they have stapcov installed."
            ) from None


def _connect(address: str, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise StapcovError(
            "--scheduler needs Dask. Install the extra `cluster`, or run `pip install 'dask[distributed]'`."
        ) from None
    # Dask's own reports are tracebacks. Failures reach the user as errors of ours.
    logging.disable(logging.CRITICAL)
    stack.callback(logging.disable, logging.NOTSET)
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", "Sending large graph")
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise StapcovError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, and give its tcp://HOST:PORT."
        ) from None

    def close() -> None:
        with suppress(Exception):
            client.close(timeout=5)

    stack.callback(close)
    return client
