"""Running tasks in a pool of processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    Future,
    ProcessPoolExecutor,
)
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from stapcov.results.rowfile import RowFile
from stapcov.results.workspace import Receipt
from stapcov.running.job import Part, Work
from stapcov.running.tasks import Prepare, Store, in_flight, store, work_and_store
from stapcov.support.errors import InterruptedWork
from stapcov.support.machine import BLAS_VARIABLES, blas_threads

_RESTARTS = 2


def _die_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent is not None:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(work: Work) -> Part:
    with blas_threads(1):
        return work()


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Set, for a moment, what a new worker inherits."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):  # So that Ctrl-C reaches only this process.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        for name in BLAS_VARIABLES:
            if name in os.environ:
                stack.callback(os.environ.update, {name: os.environ[name]})
            else:
                stack.callback(os.environ.pop, name)
            os.environ[name] = "1"
        # A worker would otherwise run the caller's script again, and a script need not expect that.
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        yield


class Pool:
    """It keeps its workers from one job to the next, and replaces them if one dies."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._size = tell, 0
        self._pool: ProcessPoolExecutor | None = None
        self._workers: set[multiprocessing.process.BaseProcess] = set()

    def _submit(self, *call: Any) -> Future[Any]:
        others = set(multiprocessing.active_children()) - self._workers
        try:
            with _starting_workers():
                if self._pool is None:
                    self._pool = ProcessPoolExecutor(self._size, multiprocessing.get_context("spawn"), _die_with_parent)
                return self._pool.submit(*call)
        finally:
            self._workers = set(multiprocessing.active_children()) - others

    def run(self, waiting: deque[range], prepare: Prepare, file: Store, size: int) -> Iterator[Receipt]:
        def submit(rows: range) -> Future[Any]:
            if isinstance(file, RowFile):
                # The worker writes its own rows. Its reply is then so small that a kill cannot leave half of it.
                return self._submit(work_and_store, prepare(rows), file, rows)
            return self._submit(_work, prepare(rows))

        if size != self._size:
            self.stop()
        self._size, deaths = size, 0
        while waiting:
            try:
                for rows, reply in in_flight(waiting, lambda: 2 * size, submit):
                    deaths = 0
                    yield store(reply, file, rows) if isinstance(reply, Part) else reply
            except BaseException as error:
                self.stop()  # No worker may write on once its job has ended.
                if not isinstance(error, BrokenExecutor):
                    raise
                if (deaths := deaths + 1) > _RESTARTS:
                    raise InterruptedWork(
                        "workers keep dying, most likely for want of memory. Give fewer --workers, or more memory."
                    ) from None
                self._tell("A worker died. Its work is being done again.")

    def stop(self) -> None:
        if self._pool is not None:
            for worker in self._workers:
                worker.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None
