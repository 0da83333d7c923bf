"""Running tasks in a pool of processes.

The standard pool needs threads, and hangs or breaks where a limit on processes refuses one. This one needs none,
and goes on with as many workers as it can start.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any

from stapcov.results.rowfile import RowFile
from stapcov.results.workspace import Receipt
from stapcov.running.job import Part
from stapcov.running.tasks import Prepare, Store, store, timed
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.machine import BLAS_VARIABLES, MMAP_THRESHOLD, TRIM_THRESHOLD, blas_threads
from stapcov.support.spelling import is_spelled_as_flags, setting, spelled_as_flags
from stapcov.support.words import counted

_RETRIES = 2
_TO_END = 2  # Seconds.
# Windows waits on at most 63 handles at once, and keeps two for itself.
_MOST_ON_WINDOWS = 61
_ENVIRONMENT = {
    **dict.fromkeys(BLAS_VARIABLES, "1"),
    "MALLOC_MMAP_THRESHOLD_": str(MMAP_THRESHOLD),
    "MALLOC_TRIM_THRESHOLD_": str(TRIM_THRESHOLD),
}


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _die_with_worker() -> None:
    worker = os.getppid()
    while os.getppid() == worker:
        time.sleep(0.5)
    os._exit(1)


def _allow_children() -> None:
    """The user's code may start a pool of its own, as it could in the main process."""
    multiprocessing.current_process().daemon = False
    multiprocessing.set_start_method(None, force=True)
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=lambda: threading.Thread(target=_die_with_worker, daemon=True).start())


def _serve(pipe: Any) -> None:
    """A worker's life. It writes its own rows if they go to a file, and otherwise sends them back."""
    with suppress(RuntimeError):  # Without this thread it still ends, once its task is done.
        threading.Thread(target=_die_with_parent, daemon=True).start()
    _allow_children()
    blas_threads(1)
    with suppress(EOFError, OSError):
        pipe.send(None)
        while True:
            packed = pipe.recv_bytes()
            reply: Part | Receipt | Exception
            try:
                work, file, rows, as_flags = pickle.loads(packed)
                with spelled_as_flags(as_flags):
                    reply = timed(work) if file is None else store(timed(work), file, rows)
            except (StapcovError, MemoryError) as error:
                reply = error
            except Exception as error:
                reply = RuntimeError(traceback.format_exc() if os.environ.get("STAPCOV_DEBUG") else repr(error))
            pipe.send(reply)


@contextmanager
def _starting_workers() -> Iterator[None]:
    """Set, for a moment, what a new worker inherits."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):  # So that Ctrl-C reaches only this process.
            resource_tracker.ensure_running()  # Starting it later would clear the mask.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        for name, value in _ENVIRONMENT.items():
            if name in os.environ:
                stack.callback(os.environ.update, {name: os.environ[name]})
            else:
                stack.callback(os.environ.pop, name)
            os.environ[name] = value
        # A worker would otherwise run the caller's script again, and a script need not expect that.
        stack.callback(sys.modules.update, __main__=sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        yield


@dataclass
class _Worker:
    """`ready` once it has loaded; `task` is the one that it is busy with."""

    process: Any
    ready: bool = False
    task: range | None = None


class Pool:
    """It keeps its workers from one job to the next, and replaces any that die."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._workers: dict[Any, _Worker] = {}
        self._most = _MOST_ON_WINDOWS if sys.platform == "win32" else sys.maxsize

    def _resize(self, size: int) -> None:
        context = multiprocessing.get_context("spawn")
        while len(self._workers) > size:
            self._dismiss(next(iter(self._workers)))
        while len(self._workers) < min(size, self._most):
            try:
                ours, theirs = context.Pipe()
                with theirs, _starting_workers():
                    process = context.Process(target=_serve, args=(theirs,), daemon=True)
                    process.start()
            except (OSError, RuntimeError, AssertionError) as error:  # The last is for a caller that is a daemon.
                self._give_up_one(f"No further process can be started ({error})")
            else:
                self._workers[ours] = _Worker(process)

    def _give_up_one(self, reason: str) -> None:
        self._most = len(self._workers)
        remaining = counted(self._most, "worker") if self._most else "no workers"
        self._tell(f"{reason}. Going on with {remaining}.")

    def _dismiss(self, pipe: Any) -> _Worker:
        worker = self._workers.pop(pipe)
        pipe.close()
        if worker.ready and worker.task is None:  # It ends by itself, and so tidies up after the user's code.
            worker.process.join(_TO_END)
        worker.process.kill()
        worker.process.join()
        return worker

    def run(self, waiting: deque[range], prepare: Prepare, file: Store, size: int) -> Iterator[Receipt]:
        """Returns with tasks still `waiting` if no worker can be had."""
        try:
            yield from self._run(waiting, prepare, file, size)
        except BaseException:
            self.stop()  # No worker may write on once its job has ended.
            raise

    def _run(self, waiting: deque[range], prepare: Prepare, file: Store, size: int) -> Iterator[Receipt]:
        packed: dict[range, bytes] = {}  # The next task is read while the workers are busy.
        deaths: dict[range, int] = {}

        def pack(rows: range) -> bytes:
            if rows in packed:
                return packed.pop(rows)
            shared_file = file if isinstance(file, RowFile) else None
            return pickle.dumps((prepare(rows), shared_file, rows, is_spelled_as_flags()), 5)

        def hand_out() -> None:
            for pipe, worker in self._workers.items():
                if waiting and worker.ready and worker.task is None:
                    task = pack(waiting[0])
                    worker.task = waiting.popleft()
                    with suppress(OSError):  # Its death is met below.
                        pipe.send_bytes(task)

        self._resize(size)
        while self._workers and (waiting or any(worker.task for worker in self._workers.values())):
            hand_out()
            if waiting:
                packed[waiting[0]] = pack(waiting[0])
            ready: list[Any] = wait(list(self._workers), 1)
            for pipe in ready[:1]:
                worker = self._workers[pipe]
                try:
                    reply = pipe.recv()
                except (EOFError, OSError):
                    self._bury(pipe, waiting, deaths)
                    self._resize(size)
                    continue
                rows, worker.task, worker.ready = worker.task, None, True
                if isinstance(reply, Exception):
                    raise reply
                if rows is not None:
                    hand_out()
                    yield store(reply, file, rows) if isinstance(reply, Part) else reply

    def _bury(self, pipe: Any, waiting: deque[range], deaths: dict[range, int]) -> None:
        worker = self._dismiss(pipe)
        if not worker.ready:
            self._give_up_one("A worker died as it started")
        elif worker.task is not None:
            deaths[worker.task] = deaths.get(worker.task, 0) + 1
            if deaths[worker.task] > _RETRIES:
                raise InterruptedWork(
                    "workers keep dying, most likely for want of memory. "
                    f"Give fewer {setting('workers')}, or more memory."
                )
            waiting.appendleft(worker.task)
            self._tell("A worker died. Its work is being done again.")

    def stop(self) -> None:
        for pipe in self._workers:  # So that they all end at once.
            pipe.close()
        self._resize(0)
