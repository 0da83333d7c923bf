"""The job of `estimate` and `detect`: a sliding window, cut into tasks."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from stapcov.cube.cube import require_finite
from stapcov.radar.description import Described
from stapcov.running.job import Job, Work, rows_at_once
from stapcov.settings.base import Settings
from stapcov.sliding.batches import Batch, BlockPlan, Extra, work
from stapcov.sliding.examining import spoilers
from stapcov.sliding.headers import Extras, window_header
from stapcov.sliding.reader import SlidingReader
from stapcov.sliding.survey import Surveyed
from stapcov.sliding.windows import SlidingWindow
from stapcov.support.linalg import Array

_MOST_BLOCKS = 32  # In a task. That is enough to share the work of overlapping windows.
_FEWEST_TASKS = 16  # Small jobs are cut finer, so that workers and shards still have something to share.
_TRAINING_BYTES = 8 << 20  # The most that a task holds of its blocks' training snapshots.
_RESULT_BYTES = 64 << 20  # The most that a task sends back.
_SAMPLE_BYTES = 16  # complex128.
_SECONDS_A_SAMPLE = 1e-7  # Of training data, at the least: every estimator makes a few passes over it.


class Testing(NamedTuple):
    """What a command does with each block, once it has the estimate. The default is nothing.

    Attributes:
        extra: Tests the block's bins.
        memory: The bytes that the test needs.
        reach: How many bins around the block the test reads, the training bins included.
        survey: Gives the alignment and the censoring around a range bin, if either is on.
    """

    extra: Extra | None = None
    memory: int = 0
    reach: int = 0
    survey: Callable[[int], Surveyed] | None = None


_NO_TESTING = Testing()


def _block_starts(bins: Array, block: int) -> Array:
    """Return the indices in `bins` at which another block begins. The first is 0."""
    return np.flatnonzero(np.diff(bins // block, prepend=-1))


def _blocks_a_task(window: SlidingWindow, block_count: int, row_bytes: int) -> int:
    to_share_the_job = math.ceil(block_count / _FEWEST_TASKS)
    to_send_back = _RESULT_BYTES // (row_bytes * window.block)
    most = min(_MOST_BLOCKS, to_share_the_job, to_send_back)
    if window.is_dense:
        return rows_at_once(window.p, window.K, most)
    to_hold = _TRAINING_BYTES // (_SAMPLE_BYTES * window.p * window.K)
    return max(1, min(most, to_hold))


def _snapshot_bytes(window: SlidingWindow, blocks: int, reach: int) -> int:
    """Count the bytes of the snapshots that a task of that many blocks holds."""
    bins_read = max(reach, window.K) + blocks * window.block
    columns = 3 * bins_read  # As they are read, in the reader, and in the task.
    columns += blocks * window.K  # Each block has a copy of its training data.
    if window.estimator.estimator.tapers:
        columns += blocks * window.p  # And its sample covariance.
    return _SAMPLE_BYTES * window.p * columns


def _bins_to_read(blocks: list[BlockPlan], are_tested: bool) -> Array:
    bins = [block.training for block in blocks]
    if are_tested:
        bins += [np.r_[block.bins, block.around] for block in blocks]
    return np.unique(np.concatenate(bins))


def window_job(
    window: SlidingWindow, settings: Settings, radar: Described, extras: Extras, testing: Testing = _NO_TESTING
) -> Job:
    """Make the job that estimates the covariance of each block, and applies the `testing` to it."""
    cube = window.cube
    is_tested = testing.extra is not None
    header = window_header(window, settings, radar, extras)
    spoilt = spoilers(cube, radar.geometry, int(np.median(window.bins)), window.K, steers=is_tested)
    estimator = spoilt.told(window.estimator)
    last_block = window.plan(window.bins.max(keepdims=True), max(testing.reach, window.K))
    reader = SlidingReader(cube, last_needed=max(last_block.bins[-1], last_block.around.max()))

    def prepare(rows: range) -> Work:
        wanted = window.bins[rows.start : rows.stop]
        wanted_by_block = np.split(wanted, _block_starts(wanted, window.block)[1:])
        blocks = [window.plan(bins, testing.reach, testing.survey) for bins in wanted_by_block]
        bins = _bins_to_read(blocks, is_tested)
        snapshots = reader.read(bins)
        require_finite(cube, snapshots, bins, "bins searched" if is_tested else "training bins")
        batch = Batch(estimator, radar.geometry, snapshots, bins, blocks, blanks_told=bool(cube.origin.skipped))
        return partial(work, batch, header.fields, testing.extra)

    row_bytes = sum(field.row_bytes for field in header.fields.values())
    starts = _block_starts(window.bins, window.block).tolist()
    blocks_a_task = _blocks_a_task(window, len(starts), row_bytes)
    task_ends = [*starts[::blocks_a_task], len(window.bins)]
    tasks = [range(start, stop) for start, stop in pairwise(task_ends)]

    memory = window.memory + testing.memory
    memory += _snapshot_bytes(window, blocks_a_task, testing.reach)
    memory += row_bytes * len(tasks[0])
    # Storing a matrix takes a few copies of it.
    storing_bytes = 0 if extras.covariance_dtype is None else 3 * _SAMPLE_BYTES * window.p**2
    window.require(memory + storing_bytes)

    return Job(
        header,
        tasks,
        prepare,
        "range bins",
        memory,
        dense_size=window.p if window.is_dense and window.block == 1 else 0,
        warnings=[*radar.warnings, *spoilt.warnings],
        inputs=[*radar.inputs, *window.estimator.estimator.inputs],
        shortcuts=window.shortcuts(settings),
        least_seconds=_SECONDS_A_SAMPLE * window.p * window.K * blocks_a_task,
    )
