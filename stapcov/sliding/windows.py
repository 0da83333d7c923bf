"""What the commands on whole cubes share: an estimate for each block of range bins, trained on the bins around it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, element_indices, require_finite
from stapcov.detection.training import available_bins, nearest, training_bins
from stapcov.estimators.fitting.base import Site
from stapcov.estimators.fitting.configured import Configured
from stapcov.radar.description import Described
from stapcov.results.header import Header, fingerprint, printable
from stapcov.running.job import Job, Work, rows_at_once
from stapcov.settings.base import IN_MEMORY, Settings
from stapcov.sliding.batches import Batch, BlockPlan, Extra, work
from stapcov.sliding.examining import spoilers
from stapcov.sliding.reader import SlidingReader
from stapcov.sliding.survey import Surveyed
from stapcov.support.datasets import TEXT, Field, Labelled
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import PROCESS_BYTES, require_memory
from stapcov.support.ranges import Selection, select

_TYPES = {float: "f8", int: "i8", bool: "?", str: TEXT}
_MOST_AT_ONCE = 32
# Small jobs are cut finer, so that workers and shards still have something to share.
_FEWEST_TASKS = 16
_TASK_BYTES = 8 << 20


@dataclass(frozen=True)
class Extras:
    """What a command's result has beyond the estimates' own values.

    Attributes:
        covariance_dtype: That of the stored matrices, if they are stored.
        settled: What the command made of its defaults.
        along: The axis of the rows. ``bin`` is for a result whose own table has a column ``range_bin``, and that
            does without the training bins.
    """

    covariance_dtype: str | None = None
    fields: Mapping[str, Field] = field(default_factory=dict)
    fixed: Mapping[str, Labelled] = field(default_factory=dict)
    attrs: Mapping[str, Any] = field(default_factory=dict)
    settled: Mapping[str, Any] = field(default_factory=dict)
    along: str = "range_bin"


class Testing(NamedTuple):
    """What is done with each block's bins, the bytes that it needs, and the bins around the block that it reads.

    `survey` gives the alignment and censoring around a range bin.
    """

    extra: Extra
    memory: int
    reach: int
    survey: Callable[[int], Surveyed] | None = None


class SlidingWindow:
    """The bins under test and their training size, checked against the cube and the machine.

    Blocks start at multiples of `block` in the cube, whichever bins are under test.
    """

    def __init__(
        self, cube: Cube, estimator: Configured, range_bin: Selection, K: int | None, guard: int, block: int = 1
    ) -> None:
        self.cube, self.guard, self.block, shape = cube, guard, block, cube.origin.source.shape[:2]
        self.estimator = estimator.at(Site(shape, element_indices(cube.channels, cube.pulses, shape[1])))
        self.p = cube.shape[0] * cube.shape[1]
        chosen = cube.range_bins // 2 if range_bin is None else range_bin
        self.bins = np.array(select(chosen, cube.range_bins, "--range-bin"))
        # The middle has the fewest bins to spare. For blocks that is so whichever are wanted.
        first = int(self.bins[np.abs(2 * self.bins - cube.range_bins + 1).argmin()])
        self.available = (
            available_bins(cube.range_bins, first, first, guard)
            if block == 1
            else max(0, cube.range_bins - block - 2 * guard)
        )
        self.K = min(2 * self.p, self.available) if K is None else K
        if not 0 < self.K <= self.available:
            wanted = f"--K {K} is more than the {self.available}" if self.available else "there are no"
            tested, flags = (f"a block of {block}", "--K, --block") if block > 1 else ("the bin under test", "--K")
            raise StapcovError(
                f"{wanted} training bins available ({cube.range_bins} range bins, less {tested} and "
                f"{guard} guards a side). Lower {flags} or --guard, or check --axes."
            )
        self.memory = estimator.estimator.working_memory(*cube.shape[:2], self.K)
        self.require(self.memory)

    def require(self, memory: int) -> None:
        require_memory(
            memory + PROCESS_BYTES,
            f"p = {self.p} ({self.cube.shape[0]} channels x {self.cube.shape[1]} pulses) with K = {self.K}",
            "Take fewer --channels or --pulses, or a smaller --K; or check --axes.",
        )

    def _block(self, wanted: Array, reach: int, survey: Callable[[int], Surveyed] | None = None) -> BlockPlan:
        first = int(wanted[0]) // self.block * self.block
        bins = range(first, min(first + self.block, self.cube.range_bins))
        training, around = (
            training_bins(self.cube.range_bins, first, bins[-1], self.guard, K) for K in (self.K, reach)
        )
        if survey is None:
            return BlockPlan(bins, wanted, training, around)
        surveyed = survey(first)
        outside = (surveyed.bins < first - self.guard) | (surveyed.bins > bins[-1] + self.guard)
        training, around = (
            nearest(surveyed.bins[outside], surveyed.censored[outside], (first + bins[-1]) / 2, K, K)
            for K in (self.K, reach)
        )
        return BlockPlan(bins, wanted, training, around, surveyed)

    def _fields(self, dtype: str | None, along: str) -> dict[str, Field]:
        row, estimator = (along,), self.estimator.estimator
        fields = {
            along: Field("i8", row),
            **({"training_bins": Field("i8", (*row, "snapshot"), (self.K,))} if along == "range_bin" else {}),
            "noise_power": Field("f8", row),
            "bandsize": Field("i8", row),
            "rank": Field("i8", row),
            **{f"details/{name}": Field(_TYPES[kind], row) for name, kind in estimator.details.items()},
        }
        if dtype is not None:
            fields["covariance"] = Field(dtype, (*row, "row", "column"), (self.p, self.p))
            if estimator.tapers:
                fields["taper"] = Field("f8", (*row, "lag"), (self.p,))
        return fields

    def _tasks(self, starts: Array, row_bytes: int) -> tuple[list[range], int]:
        """The rows of each task, and how many blocks one has. `starts` are the first rows of the blocks."""
        most = min(_MOST_AT_ONCE, -(-len(starts) // _FEWEST_TASKS), 8 * _TASK_BYTES // (row_bytes * self.block))
        if self.estimator.estimator.is_dense(self.p, self.K):
            most = rows_at_once(self.p, self.K, most)
        else:
            most = max(1, min(most, _TASK_BYTES // (16 * self.p * self.K)))
        return [range(*ends) for ends in pairwise([*starts[::most].tolist(), len(self.bins)])], most

    def shortcuts(self, settings: Settings) -> str:
        ways = ["--block 32 (one estimate for 32 bins)"] * (self.block < 16 and hasattr(settings, "block"))
        ways += ["-e auto --K 128 (no p x p step)"] * (
            self.p >= 512 and self.estimator.estimator.is_dense(self.p, self.K)
        )
        ways += ["a smaller --K"] * (self.K > 256 and len(ways) < 2)
        return ", ".join([*ways, "fewer bins in --range-bin", "or fewer --channels or --pulses"])

    def header(self, settings: Settings, radar: Described, extras: Extras) -> Header:
        command, origin = settings.command, self.cube.origin
        config = settings.recorded(
            cube=origin.file or IN_MEMORY,
            cpi=origin.source.cpi[0],
            K=self.K,
            estimator=self.estimator.recorded,
            **extras.settled,
        )
        return Header(
            command,
            config,
            fingerprint(command, config, origin.digest, self.estimator.identity, radar.digest),
            {**self._fields(extras.covariance_dtype, extras.along), **extras.fields},
            {**radar.fixed, **extras.fixed},
            {
                "source": printable(self.cube.path),
                "estimator": self.estimator.spec,
                "p": self.p,
                "K": self.K,
                "guard": self.guard,
                **radar.geometry.attrs(),
                **extras.attrs,
            },
            origin.contents.stamp,
        )

    def job(self, settings: Settings, radar: Described, extras: Extras, testing: Testing | None = None) -> Job:
        cube, origin, header = self.cube, self.cube.origin, self.header(settings, radar, extras)
        extra, extra_memory, reach, survey = testing or (None, 0, 0, None)
        covariance_dtype = extras.covariance_dtype
        doubts = spoilers(cube, radar.geometry, int(np.median(self.bins)), self.K, steers=testing is not None)
        estimator = doubts.told(self.estimator)
        last = self._block(self.bins.max(keepdims=True), max(reach, self.K))
        reader = SlidingReader(cube, max(last.bins[-1], last.around.max()))
        starts = np.flatnonzero(np.diff(self.bins // self.block, prepend=-1))

        def prepare(rows: range) -> Work:
            cuts = starts[(starts > rows.start) & (starts < rows.stop)] - rows.start
            blocks = [
                self._block(wanted, reach, survey) for wanted in np.split(self.bins[rows.start : rows.stop], cuts)
            ]
            needed = [np.r_[block.training, block.around, block.bins] if extra else block.training for block in blocks]
            snapshots = reader.read(bins := np.unique(np.concatenate(needed)))
            require_finite(cube, snapshots, bins, "bins searched" if extra else "training bins")
            batch = Batch(estimator, radar.geometry, snapshots, bins, blocks, bool(origin.skipped))
            return partial(work, batch, header.fields, extra)

        row_bytes = sum(each.row_bytes for each in header.fields.values())
        tasks, blocks = self._tasks(starts, row_bytes)
        # The reader and the task each hold the bins, and each block has a copy of its own and may have its S.
        held = 3 * (max(reach, self.K) + blocks * self.block) + blocks * self.K
        held += blocks * self.p * self.estimator.estimator.tapers
        memory = self.memory + extra_memory + 16 * self.p * held + row_bytes * len(tasks[0])
        self.require(memory + 3 * 16 * self.p**2 * (covariance_dtype is not None))
        dense_size = self.p * (self.estimator.estimator.is_dense(self.p, self.K) and self.block == 1)
        least_seconds = 1e-7 * self.p * self.K * blocks  # A few passes over each window.
        return Job(
            header,
            tasks,
            prepare,
            "range bins",
            memory,
            dense_size,
            [*radar.warnings, *doubts.warnings],
            [*radar.inputs, *self.estimator.estimator.inputs],
            shortcuts=self.shortcuts(settings),
            least_seconds=least_seconds,
        )
