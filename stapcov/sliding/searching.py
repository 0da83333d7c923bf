"""The work of one task of `targets`: the chain on one stretch, and what it found as rows of a result."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.chain import Chain, Searched
from stapcov.detection.extraction import MOST_IN_A_BIN
from stapcov.detection.plane import Plane
from stapcov.detection.screening import Screened
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.fitting.estimate import doubts_of
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.notch import half_width
from stapcov.running.job import Part
from stapcov.sliding.batches import NO_ESTIMATE, blank_rows, estimate_values, starved
from stapcov.sliding.survey import survey_fields
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array, columns_of, decibels, energies, power
from stapcov.support.ranges import describe_indices

PEAK_VALUES = [name for name in Detections.__dataclass_fields__ if name != "range_bin"]
_FINER = 3  # The loss is stored on an axis this many times as fine as the maps', to show the shape of the notch.


def loss_dopplers(plane: Plane) -> Array:
    axis, count = plane.axes[0], _FINER * len(plane.grid[0])
    return np.linspace(axis.low, axis.high, count, endpoint=False) if axis.rate else plane.grid[0]


def _shifted(values: Array, dopplers: Array, shift: Array) -> Array:
    """(bins, Dopplers) of aligned data, at their true Dopplers."""
    if not shift.any():
        return values
    rows = zip(values, shift, strict=True)
    return np.array([np.interp(dopplers - each, dopplers, row, period=1) for row, each in rows])


def _overlapped(screened: Screened, K: int) -> Array:
    """A mask of the bins that strong echoes overlap, if they leave under half of the bins that an estimate needs."""
    present = screened.stretch.present
    free = np.sum(present & ~screened.overlapped)
    return screened.overlapped & (2 * free < min(K, present.sum()))


def _overlap_warning(bins: Array) -> str:
    return (
        f"Strong echoes overlap range bins {describe_indices(bins)}, and leave too few others to train on. Their "
        "sidelobes were subtracted, but weak movers at a like Doppler and azimuth may have gone with them, and a "
        "strong row may be a building."
    )


@dataclass(frozen=True)
class Search:
    chain: Chain
    fields: Mapping[str, Field]

    def _maps(self, stretch: Stretch, searched: Searched, background: Background, columns: Array) -> dict[str, Array]:
        """Range against Doppler, over the noise: before the clutter is cancelled, and after."""
        plane, middle = stretch.plane, searched.blocks[len(searched.blocks) // 2]
        before = power(plane.plain.products(columns_of(stretch.X, columns)))[:, 0] / middle.estimate().noise_power
        sector = plane.in_sector(plane.grid[1], self.chain.cfar.sector)
        levels = (background.levels / np.median(background.levels) * sector)[..., None]
        after = np.array(
            [(ratios * level).max(axis=0) for ratios, level in zip(background.ratios, levels, strict=True)]
        )
        after = _shifted(after.T[columns], plane.grid[0], searched.screened.shift[columns])
        return {"before_db": decibels(before.T), "after_db": decibels(after)}

    def _notch(self, searched: Searched, background: Background, columns: Array) -> dict[str, Any]:
        """Where the transmit beam is blind, by the stretch's middle block."""
        stretch, middle = background.stretch, searched.blocks[len(searched.blocks) // 2]
        plane, estimate, dopplers = stretch.plane, middle.estimate(), loss_dopplers(stretch.plane)
        gains = estimate.structure.gains(Beams(plane.look, plane.temporal(dopplers)))[:, 0]
        losses = gains * estimate.noise_power / (energies(plane.look) * len(plane.times))
        assert searched.ridge is not None
        blind = self.chain.label.blind(searched.ridge, dopplers, losses)
        curves = np.broadcast_to(decibels(losses), (len(columns), len(dopplers)))
        return {
            "look_loss_db": _shifted(curves, dopplers, searched.screened.shift[columns]),
            "blind_doppler": half_width(blind, losses),
        }

    def __call__(self, recorded: Stretch, wanted: Array) -> Part:
        """`wanted` are the range bins that the result has rows for."""
        arrays, columns = blank_rows(self.fields, len(wanted)), wanted - recorded.first_bin
        arrays["bin"][:] = wanted
        searched, warnings = self.chain(recorded), Counter[str]()
        if not (stretch := searched.mended).present.any():
            failure = "the training data is all zero. Check that the right dataset, channels and range bins are read."
            return Part(arrays, {}, failure)
        arrays["doppler_shift"][:], arrays["censored"][:] = (
            searched.screened.shift[columns],
            searched.screened.censored[columns] > 0,
        )
        arrays["ground_false_rows"][:] = searched.ground_false_rows
        trained, short = ~stretch.present[columns], np.zeros(len(columns), bool)
        for block in searched.blocks:
            if (rows := (block.columns.start <= columns) & (columns < block.columns.stop)).any():
                estimate, trained[rows], short[rows] = block.estimate(), True, block.starved
                warnings.update(dict.fromkeys(doubts_of(estimate), int(rows.sum())))
                for name, value in estimate_values(estimate, self.fields).items():
                    if name in arrays:
                        arrays[name][rows] = value
        warnings.update({NO_ESTIMATE: int(np.sum(~trained)), starved(wanted[short]): int(short.sum())})
        overlapped = wanted[_overlapped(searched.screened, self.chain.train.K)[columns]]
        warnings.update({_overlap_warning(overlapped): len(overlapped)})
        if (background := searched.background) is not None:
            pictures = self._maps(stretch, searched, background, columns) | self._notch(searched, background, columns)
            for name, values in pictures.items():
                arrays[name][:] = values
        found = searched.detections[np.isin(searched.detections.range_bin, wanted)]
        order = np.argsort(wanted)
        places = order[np.searchsorted(wanted, found.range_bin, sorter=order)]
        slots = np.tril(places[:, None] == places, -1).sum(axis=1)
        for name in PEAK_VALUES:
            arrays[f"peaks/{name}"][places, slots] = getattr(found, name)
        return Part(arrays, +warnings)


def search_fields(plane: Plane) -> dict[str, Field]:
    fields = {name: Field("f4", ("bin", "map_doppler"), (len(plane.grid[0]),)) for name in ("before_db", "after_db")}
    fields |= {f"peaks/{name}": Field("f8", ("bin", "peak"), (MOST_IN_A_BIN,)) for name in PEAK_VALUES}
    fields["look_loss_db"] = Field("f4", ("bin", "look_doppler"), (len(loss_dopplers(plane)),))
    return (
        fields | {name: Field("f8", ("bin",)) for name in ("blind_doppler", "ground_false_rows")} | survey_fields("bin")
    )
