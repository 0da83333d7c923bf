"""From snapshots to targets: mend, clear and align, censor, train, filter, CFAR, extract, label, raise, cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.background import Background, Cfar
from stapcov.detection.clustering import cluster
from stapcov.detection.labels import Labeller
from stapcov.detection.measuring import returns_of
from stapcov.detection.plane import Plane
from stapcov.detection.screening import Screened, Screening
from stapcov.detection.share import Shares, with_shares
from stapcov.detection.statistics import Filtered, matched_filter
from stapcov.detection.training import Block, Trainer
from stapcov.detection.types import Detections, Stretch
from stapcov.detection.uneven import raised_by_share
from stapcov.support.linalg import Array, decibels


class Searched(NamedTuple):
    """What the chain makes of a `stretch`, as mended. It has no `background` if no block could be trained.

    `ground_false_rows` are those that uneven ground is expected to add in each bin.
    """

    stretch: Stretch
    screened: Screened
    blocks: list[Block]
    background: Background | None
    detections: Detections
    ground_false_rows: float


def _clean_bins(stretch: Stretch, background: Background) -> Array:
    """The bins that hold no mover, or all if there is none such."""
    clean = np.flatnonzero(stretch.present & ~background.censored)
    return clean if len(clean) > 1 else np.flatnonzero(stretch.present)


def _least_margin_db(blocks: list[Block], background: Background) -> Array:
    """For each bin, the margin from which a return says something of the ground.

    It does not depend on the false alarms that are asked for. Where movers have trained the filter, no return does.
    """
    least = np.full(len(background.censored), decibels(background.usual_factor / background.factor))
    for block in blocks:
        if block.starved:
            least[block.columns.start : block.columns.stop] = np.inf
    return least


@dataclass(frozen=True)
class Chain:
    """Each step that has settings is a field, and can be replaced."""

    mend: Callable[[Stretch], Stretch]
    screen: Screening
    train: Trainer
    cfar: Cfar
    label: Labeller

    def _returns(
        self, stretch: Stretch, blocks: list[Block], filtered: Filtered, background: Background
    ) -> tuple[Detections, float]:
        """Extract the returns of every block, label them, and raise their thresholds by `raised_by_share`."""
        extracted = [returns_of(block, gains, background) for block, gains in zip(blocks, filtered.gains, strict=True)]
        if not any(extracted):
            return Detections.empty(), 0
        whole = Shares.of_pilot(stretch, _clean_bins(stretch, background))
        found = Detections.joined(
            with_shares(whole, block, self.label(stretch, block, returns))
            for block, returns in zip(blocks, extracted, strict=True)
            if returns
        )
        return raised_by_share(stretch, found, _least_margin_db(blocks, background), whole.in_the_clearest_beams())

    def __call__(self, recorded: Stretch) -> Searched:
        mended = self.mend(recorded)
        screened = self.screen(mended)
        stretch, shift, censored = screened.stretch, screened.shift, screened.censored
        if not (blocks := self.train(stretch, censored)):
            return Searched(mended, screened, blocks, None, Detections.empty(), 0)
        filtered = matched_filter(stretch, blocks)
        background = self.cfar(screened, blocks, filtered)
        found, false_rows = self._returns(stretch, blocks, filtered, background)
        doppler = stretch.plane.axes[0].value(found.doppler + shift[found.range_bin])
        azimuth = found.azimuth if stretch.plane.shape[0] > 1 else np.full(len(found), np.nan)
        found = replace(found, range_bin=found.range_bin + stretch.first_bin, doppler=doppler, azimuth=azimuth)
        return Searched(mended, screened, blocks, background, found, false_rows)


def target_list(plane: Plane, found: Detections, bandwidth: float, sector: tuple[float, float]) -> Detections:
    """From the returns of all stretches: one row a target in the sector, largest margin first.

    A lone channel measures no azimuth. Its returns have none, and count for every sector.
    """
    rows = cluster(plane, replace(found, azimuth=np.nan_to_num(found.azimuth)), bandwidth)
    rows.azimuth[np.isin(rows.range_bin, found.range_bin[np.isnan(found.azimuth)])] = np.nan
    rows = rows[~((rows.azimuth < sector[0]) | (sector[1] < rows.azimuth))]
    return rows[np.argsort(-rows.margin_db, kind="stable")]
