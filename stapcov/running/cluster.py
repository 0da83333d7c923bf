"""Running tasks on a Dask cluster. Data goes out and results come back, so it needs no access to the files."""

import json
import logging
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    Future,
    wait,
)
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from stapcov import __version__
from stapcov.results.workspace import Receipt
from stapcov.running.job import OnShared, Part, Work
from stapcov.running.tasks import Prepare, Store, store, timed
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.machine import blas_threads
from stapcov.support.spelling import is_spelled_as_flags, setting, spelled_as_flags

_PATIENCE = 10  # Seconds.
# An adaptive cluster grows only for tasks that it has been sent.
_LEAST_QUEUE = 8
_PIECE_BYTES = 4 << 20  # Dask takes a task of over 10 MB for a mistake.


def _require_version(version: str) -> None:
    if version != __version__:
        raise InterruptedWork(f"a Dask worker has stapcov {__version__}, not {version}. Install one version.")


def _unpacked(version: str, *pieces: bytes) -> Any:
    _require_version(version)
    return pickle.loads(b"".join(pieces))


def _work_remotely(work: Work, version: str, as_flags: bool) -> Part:
    _require_version(version)
    blas_threads(1)  # Left in force: the worker's other threads share the setting.
    with spelled_as_flags(as_flags):
        return timed(work)


def _work_on_shared(function: Callable[[Any], Part], shared: Any, version: str, as_flags: bool) -> Part:
    return _work_remotely(partial(function, shared), version, as_flags)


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


class Cluster:
    def __init__(self, scheduler: str, stack: ExitStack, tell: Callable[[str], None]) -> None:
        self._scheduler, self._client, self._tell = scheduler, _connect(scheduler, stack), tell

    def threads(self) -> int:
        with suppress(Exception):  # A lost cluster is reported by `run`.
            return max(1, sum(self._client.nthreads().values()))
        return 1

    def _send(self, data: Any) -> Any:
        """A Dask future of some data. It goes as tasks, which need no worker yet, and outlive one that is lost."""
        packed = pickle.dumps(data, 5)
        starts = range(0, len(packed), _PIECE_BYTES)
        pieces = [self._client.submit(bytes, packed[start : start + _PIECE_BYTES], pure=False) for start in starts]
        return self._client.submit(_unpacked, __version__, *pieces, pure=False)

    def run(self, waiting: deque[range], prepare: Prepare, file: Store) -> Generator[Receipt, None, None]:
        remote, shared = self._client.get_executor(pure=False), None

        def submit(rows: range) -> Future[Part]:
            nonlocal shared
            work = prepare(rows)
            if isinstance(work, OnShared):
                if shared is None:
                    shared = self._send(work.shared)
                return remote.submit(_work_on_shared, work.function, shared, __version__, is_spelled_as_flags())
            with warnings.catch_warnings():  # Such a task's samples are its own, so nothing is sent twice.
                warnings.filterwarnings("ignore", "Sending large graph")
                return remote.submit(_work_remotely, work, __version__, is_spelled_as_flags())

        try:
            if not self._client.nthreads():
                self._tell(f"The scheduler at {self._scheduler} has no workers yet. Waiting for some.")
            for rows, part in _in_flight(
                waiting, lambda: max(_LEAST_QUEUE, 2 + 2 * sum(self._client.nthreads().values())), submit
            ):
                yield store(part, file, rows)
        except StapcovError:
            raise
        except Exception as error:  # Dask reports lost peers in many ways.
            raise InterruptedWork(
                f"the Dask cluster at {self._scheduler} failed ({type(error).__name__}: {str(error)[:200]}). "
                "Check that its scheduler and workers run, and that they have stapcov installed."
            ) from None


def _address_in(path: str) -> str:
    """Read the address in a scheduler file. A scheduler that is only now starting may take a moment to write it."""
    deadline = time.monotonic() + _PATIENCE
    while True:
        with suppress(OSError, ValueError, KeyError, TypeError), open(path, "rb") as file:
            return str(json.load(file)["address"])
        if time.monotonic() > deadline:
            raise StapcovError(
                f"{path} is not a Dask scheduler file. Start one with `dask scheduler --scheduler-file {path}`."
            )
        time.sleep(0.1)


def _connect(address: str, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise StapcovError(
            f"{setting('scheduler')} needs Dask. Install the extra `cluster`, or run `pip install 'dask[distributed]'`."
        ) from None
    if "://" not in address and (os.path.exists(address) or address.endswith(".json")):
        address = _address_in(address)
    # Dask's own reports are tracebacks. Failures reach the user as errors of ours.
    stack.callback(logging.disable, logging.root.manager.disable)
    logging.disable(logging.CRITICAL)
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise StapcovError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler`, and give its tcp://HOST:PORT."
        ) from None

    def close() -> None:
        with suppress(Exception):
            client.close(timeout=5)

    stack.callback(close)
    return client
