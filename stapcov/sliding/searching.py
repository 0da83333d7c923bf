"""The work of one task of `targets`: the chain on one stretch, and what it found as rows of a result."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from stapcov.detection.chain import Chain, Searched
from stapcov.detection.extraction import MOST_IN_A_BIN
from stapcov.detection.plane import Plane
from stapcov.detection.screening import Screened
from stapcov.detection.training import Block
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.fitting.estimate import doubts_of
from stapcov.running.job import Part
from stapcov.sliding.batches import NO_ESTIMATE, blank_rows, estimate_values, starved
from stapcov.sliding.pictures import maps, notch, picture_fields
from stapcov.sliding.survey import survey_fields
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices

PEAK_VALUES = [name for name in Detections.__dataclass_fields__ if name != "range_bin"]
_ALL_ZERO = "the training data is all zero. Check that the right dataset, channels and range bins are read."


def search_fields(plane: Plane) -> dict[str, Field]:
    """Describe the datasets that a search gives each range bin, beside those of its estimate."""
    peaks = {f"peaks/{name}": Field("f8", ("bin", "peak"), (MOST_IN_A_BIN,)) for name in PEAK_VALUES}
    return picture_fields(plane) | peaks | {"ground_false_rows": Field("f8", ("bin",))} | survey_fields("bin")


def _rows_of(block: Block, columns: Array) -> Array:
    """Return a mask of the `columns` that lie in a block."""
    return (block.columns.start <= columns) & (columns < block.columns.stop)


def _crowded_out(screened: Screened, K: int) -> Array:
    """Return a mask of the bins that strong echoes overlap, if they leave under half of what an estimate needs."""
    present = screened.stretch.present
    free = np.sum(present & ~screened.overlapped)
    leaves_too_few = 2 * free < min(K, present.sum())
    return screened.overlapped & leaves_too_few


def _overlap_warning(bins: Array) -> str:
    return (
        f"Strong echoes overlap range bins {describe_indices(bins)}, and leave too few others to train on. Their "
        "sidelobes were subtracted, but weak movers at a like Doppler and azimuth may have gone with them, and a "
        "strong row may be a building."
    )


def _store_returns(arrays: dict[str, Array], found: Detections, wanted: Array) -> None:
    """Put each return in the next free place of the row of its range bin."""
    row_of_bin = {range_bin: row for row, range_bin in enumerate(wanted.tolist())}
    found = found[np.isin(found.range_bin, wanted)]
    rows = np.array([row_of_bin[range_bin] for range_bin in found.range_bin.tolist()], int)
    earlier_in_its_row = np.tril(rows[:, None] == rows, -1)
    places = earlier_in_its_row.sum(axis=1)
    for name in PEAK_VALUES:
        arrays[f"peaks/{name}"][rows, places] = getattr(found, name)


@dataclass(frozen=True)
class Search:
    """Runs a `chain` on a stretch, and gives the datasets that `fields` describes."""

    chain: Chain
    fields: Mapping[str, Field]

    def _store_estimates(self, arrays: dict[str, Array], blocks: list[Block], columns: Array) -> Counter[str]:
        """Store what each block's estimate says of itself. Returns its doubts, with the rows that each concerns."""
        doubts = Counter[str]()
        for block in blocks:
            rows = _rows_of(block, columns)
            if not rows.any():
                continue
            estimate = block.estimate()
            doubts.update(dict.fromkeys(doubts_of(estimate), int(rows.sum())))
            values = estimate_values(estimate, self.fields)
            for name in values.keys() & arrays.keys():
                arrays[name][rows] = values[name]
        return doubts

    def _training_warnings(self, searched: Searched, wanted: Array, columns: Array) -> dict[str, int]:
        """Word what went wrong with the training of the `wanted` range bins, with the rows that each concerns."""
        lacks_an_estimate = searched.mended.present[columns]
        is_starved = np.zeros(len(columns), bool)
        for block in searched.blocks:
            rows = _rows_of(block, columns)
            lacks_an_estimate[rows] = False
            is_starved[rows] = block.starved
        is_overlapped = _crowded_out(searched.screened, self.chain.train.K)[columns]
        return {
            NO_ESTIMATE: int(lacks_an_estimate.sum()),
            starved(wanted[is_starved]): int(is_starved.sum()),
            _overlap_warning(wanted[is_overlapped]): int(is_overlapped.sum()),
        }

    def __call__(self, recorded: Stretch, wanted: Array) -> Part:
        """Search a stretch. `wanted` are the range bins that the result has rows for."""
        arrays = blank_rows(self.fields, len(wanted))
        arrays["bin"][:] = wanted
        searched = self.chain(recorded)
        if not searched.mended.present.any():
            return Part(arrays, {}, _ALL_ZERO)

        columns = wanted - recorded.first_bin
        values = {
            "doppler_shift": searched.screened.shift[columns],
            "censored": searched.screened.censored[columns] > 0,
            "ground_false_rows": searched.ground_false_rows,
        }
        if searched.background is not None and searched.ridge is not None:
            values |= maps(searched, searched.background, self.chain.cfar.sector, columns)
            values |= notch(searched, searched.ridge, self.chain.label, columns)
        for name, value in values.items():
            arrays[name][:] = value
        _store_returns(arrays, searched.detections, wanted)

        warnings = self._store_estimates(arrays, searched.blocks, columns)
        warnings.update(self._training_warnings(searched, wanted, columns))
        return Part(arrays, {warning: rows for warning, rows in warnings.items() if rows})
