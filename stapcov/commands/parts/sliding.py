"""What `estimate` and `detect` share: an estimate for each range bin, trained on the bins around it."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, require_finite
from stapcov.cube.windows import SlidingReader, available_bins, training_bins
from stapcov.estimators.parts.configured import BLANK_BINS, Configured
from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.parts.training import Training, sliding_trainings
from stapcov.results.hdf5_layout import TEXT, Field, Labelled, axis
from stapcov.results.header import Header, fingerprint, printable
from stapcov.running.job import Job, Part, Work, rows_at_once
from stapcov.settings.base import IN_MEMORY, Settings
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.ranges import Selection, select, split_rows

_TYPES = {float: "f8", int: "i8", bool: "?", str: TEXT}
_MOST_AT_ONCE = 32
# Small jobs are cut finer, so that workers and shards still have something to share.
_FEWEST_TASKS = 16


@dataclass(frozen=True)
class Batch:
    """One task's data. `snapshots` holds the range bins `bins`, and `around` the wider windows, if any."""

    estimator: Configured
    channels: tuple[int, ...]
    snapshots: Array
    bins: Array
    under_test: Array
    training: Array
    around: Array

    def take(self, bins: Array) -> Array:
        return self.snapshots[:, np.searchsorted(self.bins, bins)]

    def estimates(self) -> Iterator[tuple[Estimate | StapcovError, Training]]:
        """Each bin's estimate, or the error that blank training bins have caused, and what it was trained on."""
        windows = np.searchsorted(self.bins, self.training)
        trainings = list(sliding_trainings(self.snapshots, windows, len(self.channels)))
        for range_bin, planned in zip(self.under_test, self.estimator.plan(trainings), strict=True):
            data = trainings.pop(0)
            try:
                yield self.estimator.fit(data, self.channels, planned), data
            except StapcovError as error:
                error.args = (f"at range bin {range_bin}, {error}",)
                if type(error) is InterruptedWork or data.X.any(axis=0).all():
                    raise
                yield error, data


# From a batch, a bin's place in it, that bin's estimate and its training data, to further values of its row.
Extra = Callable[[Batch, int, Estimate, Training], dict[str, Any]]
_MISSING = {"f": np.nan, "c": np.nan, "i": -1}
_NO_ESTIMATE = "There is no estimate where too many training bins are blank, so those rows hold NaN."


def _work(batch: Batch, fields: Mapping[str, Field], extra: Extra | None, blanks_told: bool) -> Part:
    arrays = {name: np.zeros((len(batch.under_test), *field.shape), field.dtype) for name, field in fields.items()}
    warnings, failure = Counter[str](), ""
    for index, (estimate, data) in enumerate(batch.estimates()):
        if isinstance(estimate, StapcovError):
            for rows in arrays.values():
                rows[index] = _MISSING.get(rows.dtype.kind, rows[index])
            warnings[_NO_ESTIMATE] += 1
            failure = failure or str(estimate)
            continue
        warnings.update(warning for warning in estimate.warnings if warning != BLANK_BINS or not blanks_told)
        values = {
            "covariance": estimate.covariance,
            "noise_power": estimate.noise_power,
            "bandsize": -1 if estimate.bandsize is None else estimate.bandsize,
            "rank": -1 if estimate.rank is None else estimate.rank,
            **{f"details/{name}": value for name, value in estimate.details.items()},
            **(extra(batch, index, estimate, data) if extra else {}),
        }
        for name in values.keys() & arrays.keys():
            with np.errstate(over="ignore"):
                arrays[name][index] = values[name]
        if "covariance" in arrays and arrays["covariance"].dtype == np.complex64:
            warnings.update(_single_precision(estimate))
        if "taper" in arrays and estimate.taper is not None:
            arrays["taper"][index, : len(estimate.taper)] = estimate.taper
    arrays["range_bin"][:], arrays["training_bins"][:] = batch.under_test, batch.training
    return Part(arrays, warnings, failure if warnings[_NO_ESTIMATE] == len(batch.under_test) else "")


def _single_precision(estimate: Estimate) -> list[str]:
    largest, limits = estimate.covariance.diagonal().real.max(), np.finfo(np.float32)
    if not float(limits.tiny / limits.eps) < largest < float(limits.max):
        raise StapcovError(f"powers of {largest:.1e} do not fit complex64. Use --dtype complex128.")
    if largest * float(limits.eps) * len(estimate.covariance) ** 0.5 > estimate.noise_power:
        return ["complex64 is too coarse for this much clutter over the noise. Use --dtype complex128."]
    return []


class Windows:
    """The bins under test and their training size, checked against the cube and the machine."""

    def __init__(self, cube: Cube, estimator: Configured, range_bin: Selection, K: int | None, guard: int) -> None:
        self.cube, self.estimator, self.guard = cube, estimator, guard
        self.p = cube.shape[0] * cube.shape[1]
        chosen = cube.range_bins // 2 if range_bin is None else range_bin
        self.bins = np.array(select(chosen, cube.range_bins, "--range-bin"))
        central = int(self.bins[np.abs(2 * self.bins - cube.range_bins + 1).argmin()])
        self.available = available_bins(cube.range_bins, central, guard)
        self.K = min(2 * self.p, self.available) if K is None else K
        if not 0 < self.K <= self.available:
            wanted = f"--K {K} is more than the {self.available}" if self.available else "there are no"
            raise StapcovError(
                f"{wanted} training bins available ({cube.range_bins} range bins, less the bin under test and "
                f"{guard} guards a side). Lower --K or --guard, or check --axes."
            )
        self.memory = estimator.estimator.working_memory(self.p, self.K)
        require_memory(
            self.memory,
            f"p = {self.p} ({cube.shape[0]} channels x {cube.shape[1]} pulses) with K = {self.K}",
            "Take fewer --channels or --pulses, or a smaller --K; or check --axes.",
        )

    def _training(self, bins: Array, K: int) -> Array:
        return np.array([training_bins(self.cube.range_bins, each, each, self.guard, K) for each in bins])

    def _fields(self, dtype: str | None) -> dict[str, Field]:
        row, estimator = ("range_bin",), self.estimator.estimator
        fields = {
            "range_bin": Field("i8", row),
            "training_bins": Field("i8", (*row, "snapshot"), (self.K,)),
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

    def job(
        self,
        settings: Settings,
        covariance_dtype: str | None,
        *,
        extra: Extra | None = None,
        reach: int = 0,
        fields: Mapping[str, Field] | None = None,
        fixed: Mapping[str, Labelled] | None = None,
        attrs: Mapping[str, Any] | None = None,
    ) -> Job:
        """With `extra`, each batch also holds the bins under test and a window of `reach` bins around each."""
        cube, command = self.cube, settings.command
        config = settings.recorded(
            cube=cube.origin.file or IN_MEMORY,
            cpi=cube.origin.source.cpi[0],
            K=self.K,
            estimator=self.estimator.recorded,
        )
        header = Header(
            command,
            config,
            fingerprint(command, config, cube.origin.digest, self.estimator.identity),
            {**self._fields(covariance_dtype), **(fields or {})},
            {**axis("channel", cube.channels), **axis("pulse", cube.pulses), **(fixed or {})},
            {
                "source": printable(cube.path),
                "estimator": self.estimator.spec,
                "p": self.p,
                "K": self.K,
                "guard": self.guard,
                "channel_spacing": cube.channel_spacing,
                **(attrs or {}),
            },
            cube.origin.contents.stamp,
        )
        highest = self.bins.max()
        reader = SlidingReader(cube, max(highest, self._training(highest[None], max(reach, self.K)).max()))

        def prepare(rows: range) -> Work:
            under_test = self.bins[rows.start : rows.stop]
            training, around = self._training(under_test, self.K), self._training(under_test, reach)
            bins = np.union1d(training, np.union1d(around, under_test)) if extra else np.unique(training)
            snapshots = reader.read(bins)
            require_finite(cube, snapshots, bins, "bins searched" if extra else "training bins")
            batch = Batch(self.estimator, cube.channels, snapshots, bins, under_test, training, around)
            return partial(_work, batch, header.fields, extra, bool(cube.origin.skipped))

        row_bytes = sum(field.row_bytes for field in header.fields.values())
        most = min(_MOST_AT_ONCE, -(-len(self.bins) // _FEWEST_TASKS), (64 << 20) // row_bytes)
        tasks = split_rows(range(len(self.bins)), rows_at_once(self.p, self.K, most))
        return Job(header, tasks, prepare, "range bins", self.memory + row_bytes, self.p)
