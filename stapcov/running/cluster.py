"""Running tasks on a Dask cluster. Data goes out and results come back, so it needs no access to the files."""

import json
import logging
import os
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
from typing import Any

from stapcov import __version__
from stapcov.results.workspace import Receipt
from stapcov.running.job import Part, Work
from stapcov.running.tasks import Prepare, Store, store, timed
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.machine import blas_threads

_PATIENCE = 10  # Seconds.
# An adaptive cluster grows only for tasks that it has been sent.
_LEAST_QUEUE = 8


def _work_remotely(work: Work, version: str) -> Part:
    if version != __version__:
        raise InterruptedWork(f"a Dask worker has stapcov {__version__}, not {version}. Install one version.")
    blas_threads(1)  # Left in force: the worker's other threads share the setting.
    return timed(work)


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

    def run(self, waiting: deque[range], prepare: Prepare, file: Store) -> Generator[Receipt, None, None]:
        remote = self._client.get_executor(pure=False)

        def submit(rows: range) -> Future[Part]:
            return remote.submit(_work_remotely, prepare(rows), __version__)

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
    """That of a scheduler file, which a scheduler that is only now starting may take a moment to write."""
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
            "--scheduler needs Dask. Install the extra `cluster`, or run `pip install 'dask[distributed]'`."
        ) from None
    if "://" not in address and (os.path.exists(address) or address.endswith(".json")):
        address = _address_in(address)
    # Dask's own reports are tracebacks. Failures reach the user as errors of ours.
    stack.callback(logging.disable, logging.root.manager.disable)
    logging.disable(logging.CRITICAL)
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", "Sending large graph")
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
