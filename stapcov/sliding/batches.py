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
from stapcov.support.spelling import setting

_MISSING = {"f": np.nan, "c": np.nan, "i": -1}  # What stands for no value, by NumPy's kind of number.
NO_ESTIMATE = "There is no estimate where too many training bins are blank, so those rows hold NaN."


def starved(bins: Iterable[int]) -> str:
    """Word the warning that these range bins were trained on censored ones."""
    return (
        f"Movers fill so many bins that censoring leaves too few to train range bins {describe_indices(bins)}. "
        "The best that were left served, so slow or weak movers may be missing there."
    )


@dataclass(frozen=True)
class BlockPlan:
    """Neighbouring range bins that share an estimate, and the bins that serve them.

    Attributes:
        bins: The whole block.
        wanted: The bins of the block that the result has rows for.
        training: The bins that train it.
        around: A wider window, which holds the training bins and the reference for a threshold.
        surveyed: What alignment and censoring found around it, if either is on.
    """

    bins: range
    wanted: Array
    training: Array
    around: Array
    surveyed: Surveyed | None = None

    def _columns(self, bins: Array | int) -> Array:
        """Return where range bins lie in the arrays of the survey."""
        assert self.surveyed is not None
        return np.asarray(bins - self.surveyed.bins[0])

    def shift(self, bins: Array) -> Array:
        """Return how far the ridge's Doppler in these bins lies above that in the block's middle."""
        if self.surveyed is None:
            return np.zeros(len(bins))
        middle = self.bins[len(self.bins) // 2]
        return self.surveyed.shift[self._columns(bins)] - self.surveyed.shift[self._columns(middle)]

    @property
    def is_starved(self) -> bool:
        """Whether censored bins train it, for want of others."""
        return self.surveyed is not None and bool(self.surveyed.censored[self._columns(self.training)].any())

    def values(self) -> dict[str, Any]:
        """Return the values of its rows that need no estimate, by dataset."""
        values = {"range_bin": self.wanted, "training_bins": self.training}
        if self.surveyed is not None:
            columns = self._columns(self.wanted)
            values["censored"] = self.surveyed.censored[columns] > 0
            values["doppler_shift"] = self.surveyed.shift[columns]
        return values


@dataclass(frozen=True)
class Batch:
    """The data of one task.

    Attributes:
        snapshots: (p, bins), of the rising range bins `bins`.
        blanks_told: Whether the user hears of blank bins in another way, so that the estimates need not warn of them.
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
        """Return the (p, bins) snapshots of some range bins, with their ridge moved to where the block has it."""
        X = self.snapshots[:, np.searchsorted(self.bins, bins)]
        shift = block.shift(bins)
        if not shift.any():
            return X
        ramps = self.geometry.temporal(-shift)
        return X * np.tile(ramps, (len(self.channels), 1))

    def _trainings(self) -> list[Training]:
        """Gather each block's training data. The windows of single bins overlap, and share their sums."""
        channels = len(self.channels)
        first = self.blocks[0]
        trainings: Iterable[Training]
        if len(first.bins) == 1 and first.surveyed is None:
            columns = np.searchsorted(self.bins, [block.training for block in self.blocks])
            trainings = sliding_trainings(self.snapshots, columns, channels)
        else:  # With shared sums, the rounding of a block would depend on which others are wanted.
            trainings = [Training(self.take(block, block.training), channels) for block in self.blocks]
        return [data.at(block.training, block.bins) for data, block in zip(trainings, self.blocks, strict=True)]

    def estimates(self) -> Iterator[tuple[BlockPlan, Estimate | StapcovError, Training]]:
        """Yield each block with its estimate and its training data.

        Where blank training bins leave no estimate, the error takes its place. Any other error is raised.
        """
        trainings = self._trainings()
        for block, planned in zip(self.blocks, self.estimator.plan(trainings), strict=True):
            data = trainings.pop(0)  # So that its matrices are freed after this block.
            try:
                yield block, self.estimator.fit(data, self.channels, planned), data
            except StapcovError as error:
                error.args = (f"at range bin {block.wanted[0]}, {error}",)
                has_blank_bins = not data.X.any(axis=0).all()
                if type(error) is InterruptedWork or not has_blank_bins:
                    raise
                yield block, error, data


# From a block, its estimate and that estimate's training data, to further values: one for each wanted bin, or for all.
Extra = Callable[[Batch, BlockPlan, Estimate, Training], dict[str, Any]]


def estimate_values(estimate: Estimate, fields: Mapping[str, Field]) -> dict[str, Any]:
    """Return what a result stores of an estimate, by dataset. The matrix is formed only if `fields` has it."""
    values: dict[str, Any] = {
        "noise_power": estimate.noise_power,
        "bandsize": -1 if estimate.bandsize is None else estimate.bandsize,
        "rank": -1 if estimate.rank is None else estimate.rank,
        **{f"details/{name}": value for name, value in estimate.details.items()},
    }
    if "covariance" in fields:
        values["covariance"] = estimate.covariance
    if "taper" in fields and estimate.taper is not None:
        missing_lags = fields["taper"].shape[0] - len(estimate.taper)
        values["taper"] = np.pad(estimate.taper, (0, missing_lags))
    return values


def _zero_rows(fields: Mapping[str, Field], count: int) -> dict[str, Array]:
    return {name: np.zeros((count, *field.shape), field.dtype) for name, field in fields.items()}


def _missing_values(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """Return what stands for no value in each array of numbers."""
    return {name: _MISSING[array.dtype.kind] for name, array in arrays.items() if array.dtype.kind in _MISSING}


def blank_rows(fields: Mapping[str, Field], count: int) -> dict[str, Array]:
    """Return `count` rows of each dataset, in which every number is missing."""
    arrays = _zero_rows(fields, count)
    for name, value in _missing_values(arrays).items():
        arrays[name][:] = value
    return arrays


def _single_precision_warnings(estimate: Estimate) -> list[str]:
    """Refuse a covariance that complex64 cannot hold, and warn if rounding to it would drown the noise."""
    limits = np.finfo(np.float32)
    largest = estimate.covariance.diagonal().real.max()
    if not float(limits.tiny / limits.eps) < largest < float(limits.max):
        raise StapcovError(f"powers of {largest:.1e} do not fit complex64. Use {setting('dtype', 'complex128')}.")
    # Independent errors in the entries of a p × p matrix move its eigenvalues by about √p times their size.
    eigenvalue_error = largest * float(limits.eps) * len(estimate.covariance) ** 0.5
    if eigenvalue_error > estimate.noise_power:
        return [f"complex64 is too coarse for this much clutter over the noise. Use {setting('dtype', 'complex128')}."]
    return []


def _warnings_of(estimate: Estimate, batch: Batch, fields: Mapping[str, Field]) -> list[str]:
    warnings = list(doubts_of(estimate))
    if batch.blanks_told:
        warnings = [warning for warning in warnings if warning != BLANK_BINS]
    if "covariance" in fields and np.dtype(fields["covariance"].dtype) == np.complex64:
        warnings += _single_precision_warnings(estimate)
    return warnings


def work(batch: Batch, fields: Mapping[str, Field], extra: Extra | None) -> Part:
    """Estimate each block of a batch, apply `extra` to it, and return the rows of the `fields`."""
    count = sum(len(block.wanted) for block in batch.blocks)
    arrays = _zero_rows(fields, count)
    rows_by_warning = Counter[str]()
    failures = []
    rows = slice(0, 0)
    for block, estimate, data in batch.estimates():
        if isinstance(estimate, StapcovError):
            values = _missing_values(arrays)
            warnings = [NO_ESTIMATE]
            failures.append(str(estimate))
        else:
            values = estimate_values(estimate, fields)
            if extra is not None:
                values |= extra(batch, block, estimate, data)
            warnings = _warnings_of(estimate, batch, fields)
        values |= block.values()

        rows = slice(rows.stop, rows.stop + len(block.wanted))
        for name in values.keys() & arrays.keys():
            with np.errstate(over="ignore"):
                arrays[name][rows] = values[name]
        rows_by_warning.update(dict.fromkeys(warnings, len(block.wanted)))

    starved_bins = [range_bin for block in batch.blocks if block.is_starved for range_bin in block.wanted.tolist()]
    if starved_bins:
        rows_by_warning[starved(starved_bins)] = len(starved_bins)
    if len(failures) == len(batch.blocks):
        return Part(arrays, rows_by_warning, failures[0])
    return Part(arrays, rows_by_warning)
