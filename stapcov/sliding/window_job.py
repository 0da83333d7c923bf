"""The job of `estimate` and `detect`: a sliding window, cut into tasks."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stapcov.cube.cube import require_finite
from stapcov.radar.description import Described
from stapcov.running.job import Job, Work, rows_at_once
from stapcov.settings.base import Settings
from stapcov.sliding.batches import Batch, Extra, work
from stapcov.sliding.examining import spoilers
from stapcov.sliding.headers import Extras, window_header
from stapcov.sliding.reader import SlidingReader
from stapcov.sliding.survey import Surveyed
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.linalg import Array

_MOST_AT_ONCE = 32
# Small jobs are cut finer, so that workers and shards still have something to share.
_FEWEST_TASKS = 16
_TASK_BYTES = 8 << 20


class Testing(NamedTuple):
    """What is done with each block's bins, the bytes that it needs, and the bins around the block that it reads.

    `survey` gives the alignment and censoring around a range bin.
    """

    extra: Extra
    memory: int
    reach: int
    survey: Callable[[int], Surveyed] | None = None


def _tasks(window: SlidingWindow, starts: Array, row_bytes: int) -> tuple[list[range], int]:
    """The rows of each task, and how many blocks one has. `starts` are the first rows of the blocks."""
    most = min(_MOST_AT_ONCE, -(-len(starts) // _FEWEST_TASKS), 8 * _TASK_BYTES // (row_bytes * window.block))
    if window.estimator.estimator.is_dense(window.p, window.K):
        most = rows_at_once(window.p, window.K, most)
    else:
        most = max(1, min(most, _TASK_BYTES // (16 * window.p * window.K)))
    return [range(*ends) for ends in pairwise([*starts[::most].tolist(), len(window.bins)])], most


def window_job(
    window: SlidingWindow, settings: Settings, radar: Described, extras: Extras, testing: Testing | None = None
) -> Job:
    cube, origin, header = window.cube, window.cube.origin, window_header(window, settings, radar, extras)
    extra, extra_memory, reach, survey = testing or (None, 0, 0, None)
    covariance_dtype = extras.covariance_dtype
    doubts = spoilers(cube, radar.geometry, int(np.median(window.bins)), window.K, steers=testing is not None)
    estimator = doubts.told(window.estimator)
    last = window.plan(window.bins.max(keepdims=True), max(reach, window.K))
    reader = SlidingReader(cube, max(last.bins[-1], last.around.max()))
    starts = np.flatnonzero(np.diff(window.bins // window.block, prepend=-1))

    def prepare(rows: range) -> Work:
        cuts = starts[(starts > rows.start) & (starts < rows.stop)] - rows.start
        blocks = [window.plan(wanted, reach, survey) for wanted in np.split(window.bins[rows.start : rows.stop], cuts)]
        needed = [np.r_[block.training, block.around, block.bins] if extra else block.training for block in blocks]
        snapshots = reader.read(bins := np.unique(np.concatenate(needed)))
        require_finite(cube, snapshots, bins, "bins searched" if extra else "training bins")
        batch = Batch(estimator, radar.geometry, snapshots, bins, blocks, bool(origin.skipped))
        return partial(work, batch, header.fields, extra)

    row_bytes = sum(each.row_bytes for each in header.fields.values())
    tasks, blocks = _tasks(window, starts, row_bytes)
    # The reader and the task each hold the bins, and each block has a copy of its own and may have its S.
    held = 3 * (max(reach, window.K) + blocks * window.block) + blocks * window.K
    held += blocks * window.p * window.estimator.estimator.tapers
    memory = window.memory + extra_memory + 16 * window.p * held + row_bytes * len(tasks[0])
    window.require(memory + 3 * 16 * window.p**2 * (covariance_dtype is not None))
    dense_size = window.p * (window.estimator.estimator.is_dense(window.p, window.K) and window.block == 1)
    least_seconds = 1e-7 * window.p * window.K * blocks  # A few passes over each window.
    return Job(
        header,
        tasks,
        prepare,
        "range bins",
        memory,
        dense_size,
        [*radar.warnings, *doubts.warnings],
        [*radar.inputs, *window.estimator.estimator.inputs],
        shortcuts=window.shortcuts(settings),
        least_seconds=least_seconds,
    )
