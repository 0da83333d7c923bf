"""The work of one task of a sliding window: an estimate for each block of range bins, and its rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stapcov.estimators.fitting.configured import BLANK_BINS, Configured
from stapcov.estimators.fitting.estimate import Estimate, doubts_of
from stapcov.estimators.fitting.training import Training, sliding_trainings
from stapcov.radar.geometry import Geometry
from stapcov.running.job import Part
from stapcov.sliding.survey import Surveyed
from stapcov.support.datasets import Field
from stapcov.support.errors import InterruptedWork, StapcovError
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices

_MISSING = {"f": np.nan, "c": np.nan, "i": -1}
NO_ESTIMATE = "There is no estimate where too many training bins are blank, so those rows hold NaN."


def starved(bins: Iterable[int]) -> str:
    return (
        f"Movers fill so many bins that censoring leaves too few to train range bins {describe_indices(bins)}. "
        "The best that were left served, so slow or weak movers may be missing there."
    )


@dataclass(frozen=True)
class BlockPlan:
    """Neighbouring range bins that share an estimate.

    Attributes:
        wanted: Those of its `bins` that the result has rows for.
        training: The bins that train it.
        around: A wider window, which holds those and the reference for a threshold.
        surveyed: What alignment and censoring found around it, if either is on.
    """

    bins: range
    wanted: Array
    training: Array
    around: Array
    surveyed: Surveyed | None = None

    def shift(self, bins: Array) -> Array:
        """How far the ridge's Doppler in these bins lies above that in the block's middle."""
        if self.surveyed is None:
            return np.zeros(len(bins))
        first, shift = self.surveyed.bins[0], self.surveyed.shift
        return shift[bins - first] - shift[self.bins[len(self.bins) // 2] - first]


@dataclass(frozen=True)
class Batch:
    """One task's data. `snapshots` holds the range bins `bins`.

    `blanks_told` says that the user hears of blank bins in another way.
    """

    estimator: Configured
    geometry: Geometry
    snapshots: Array
    bins: Array
    blocks: Sequence[BlockPlan]
    blanks_told: bool

    @property
    def channels(self) -> Sequence[int]:
        return self.geometry.channels

    def take(self, block: BlockPlan, bins: Array) -> Array:
        """Their snapshots, with the ridge where the block has it."""
        X = self.snapshots[:, np.searchsorted(self.bins, bins)]
        if not (shift := block.shift(bins)).any():
            return X
        return X * np.tile(self.geometry.temporal(-shift), (len(self.channels), 1))

    def _trainings(self) -> Iterator[Training]:
        # Shared sums would round by which other blocks are wanted.
        if len(self.blocks[0].bins) > 1 or self.blocks[0].surveyed:
            return (Training(self.take(block, block.training), len(self.channels)) for block in self.blocks)
        windows = np.searchsorted(self.bins, [block.training for block in self.blocks])
        return sliding_trainings(self.snapshots, windows, len(self.channels))

    def estimates(self) -> Iterator[tuple[BlockPlan, Estimate | StapcovError, Training]]:
        """Each block, its estimate or the error that blank training bins have caused, and what it was trained on."""
        trainings = [
            data.at(each.training, each.bins) for data, each in zip(self._trainings(), self.blocks, strict=True)
        ]
        for block, planned in zip(self.blocks, self.estimator.plan(trainings), strict=True):
            data = trainings.pop(0)
            try:
                yield block, self.estimator.fit(data, self.channels, planned), data
            except StapcovError as error:
                error.args = (f"at range bin {block.wanted[0]}, {error}",)
                if type(error) is InterruptedWork or data.X.any(axis=0).all():
                    raise
                yield block, error, data


# From a block, its estimate and that estimate's training data, to further values: one for each wanted bin, or for all.
Extra = Callable[[Batch, BlockPlan, Estimate, Training], dict[str, Any]]


def estimate_values(estimate: Estimate, fields: Mapping[str, Field]) -> dict[str, Any]:
    values: dict[str, Any] = {
        "noise_power": estimate.noise_power,
        "bandsize": -1 if estimate.bandsize is None else estimate.bandsize,
        "rank": -1 if estimate.rank is None else estimate.rank,
        **{f"details/{name}": value for name, value in estimate.details.items()},
    }
    if "covariance" in fields:
        values["covariance"] = estimate.covariance
    if "taper" in fields and estimate.taper is not None:
        values["taper"] = np.pad(estimate.taper, (0, fields["taper"].shape[0] - len(estimate.taper)))
    return values


def blank_rows(fields: Mapping[str, Field], count: int) -> dict[str, Array]:
    """Rows in which every number is missing."""
    arrays = {name: np.zeros((count, *field.shape), field.dtype) for name, field in fields.items()}
    for array in arrays.values():
        if array.dtype.kind in _MISSING:
            array[:] = _MISSING[array.dtype.kind]
    return arrays


def work(batch: Batch, fields: Mapping[str, Field], extra: Extra | None) -> Part:
    count = sum(len(block.wanted) for block in batch.blocks)
    arrays = {name: np.zeros((count, *field.shape), field.dtype) for name, field in fields.items()}
    warnings, failure, rows = Counter[str](), "", slice(0, 0)
    short: list[int] = []
    for block, estimate, data in batch.estimates():
        rows = slice(rows.stop, rows.stop + len(block.wanted))
        values: dict[str, Any]
        if isinstance(estimate, StapcovError):
            values = {name: _MISSING[each.dtype.kind] for name, each in arrays.items() if each.dtype.kind in _MISSING}
            doubts, failure = [NO_ESTIMATE], failure or str(estimate)
        else:
            values = estimate_values(estimate, fields) | (extra(batch, block, estimate, data) if extra else {})
            doubts = [warning for warning in doubts_of(estimate) if warning != BLANK_BINS or not batch.blanks_told]
            if "covariance" in arrays and arrays["covariance"].dtype == np.complex64:
                doubts += _single_precision(estimate)
        warnings.update(dict.fromkeys(doubts, len(block.wanted)))
        values |= {"range_bin": block.wanted, "bin": block.wanted, "training_bins": block.training}
        if surveyed := block.surveyed:
            own, trained = (surveyed.censored[bins - surveyed.bins[0]] for bins in (block.wanted, block.training))
            values |= {"censored": own > 0, "doppler_shift": surveyed.shift[block.wanted - surveyed.bins[0]]}
            if trained.any():
                short += block.wanted.tolist()
        for name in values.keys() & arrays.keys():
            with np.errstate(over="ignore"):
                arrays[name][rows] = values[name]
    warnings.update({starved(short): len(short)} if short else {})
    return Part(arrays, warnings, failure if warnings[NO_ESTIMATE] == count else "")


def _single_precision(estimate: Estimate) -> list[str]:
    largest, limits = estimate.covariance.diagonal().real.max(), np.finfo(np.float32)
    if not float(limits.tiny / limits.eps) < largest < float(limits.max):
        raise StapcovError(f"powers of {largest:.1e} do not fit complex64. Use --dtype complex128.")
    if largest * float(limits.eps) * len(estimate.covariance) ** 0.5 > estimate.noise_power:
        return ["complex64 is too coarse for this much clutter over the noise. Use --dtype complex128."]
    return []
