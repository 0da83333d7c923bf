"""The search of one stretch, from its snapshots to its returns; and from all returns to a list of targets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.background import Background, Cfar
from stapcov.detection.clustering import cluster
from stapcov.detection.labels import Labeller
from stapcov.detection.measuring import returns_of
from stapcov.detection.pilot import Pilot, pilot_of
from stapcov.detection.plane import Plane
from stapcov.detection.ridge import Ridge
from stapcov.detection.screening import Screened, Screening
from stapcov.detection.statistics import matched_filter
from stapcov.detection.training import Block, Trainer
from stapcov.detection.types import Detections, Stretch
from stapcov.detection.uneven import raised_by_share
from stapcov.support.linalg import Array, decibels


class Searched(NamedTuple):
    """What the chain makes of a stretch. It has no `background` and no `ridge` if no block could be trained.

    Attributes:
        mended: The stretch after the examination's remedies, and before its screening.
        ground_false_rows: The false rows that uneven ground is expected to add in each bin.
    """

    mended: Stretch
    screened: Screened
    blocks: list[Block]
    detections: Detections
    background: Background | None = None
    ridge: Ridge | None = None
    ground_false_rows: float = 0


def _pilot_of_the_ground(screened: Screened) -> Pilot:
    """Fit a pilot to all bins that hold no mover. It knows even branches of the ridge that are dark near a block."""
    stretch = screened.stretch
    is_clean = stretch.present & (screened.censored == 0)
    is_training = is_clean if is_clean.sum() > 1 else stretch.present
    return pilot_of(stretch, np.flatnonzero(is_training))


def _telling_margins_db(blocks: list[Block], background: Background) -> Array:
    """Return, for each bin, the margin from which a return tells something of the ground.

    It is that of one threshold, whatever false alarms are asked for. Where movers have trained the filter, none tells.
    """
    margins_db = np.full(len(background.censored), decibels(background.usual_factor / background.factor))
    for block in blocks:
        if block.starved:
            margins_db[block.span] = np.inf
    return margins_db


def _placed_in_the_cube(screened: Screened, found: Detections) -> Detections:
    """Give returns their range bins in the cube, and their Dopplers from before the alignment."""
    stretch = screened.stretch
    doppler = stretch.plane.axes[0].value(found.doppler + screened.shift[found.range_bin])
    measures_azimuth = stretch.plane.shape[0] > 1
    azimuth = found.azimuth if measures_azimuth else np.full(len(found), np.nan)
    return replace(found, range_bin=stretch.first_bin + found.range_bin, doppler=doppler, azimuth=azimuth)


@dataclass(frozen=True)
class Chain:
    """The steps of the search, in their order. Each step that has settings is a field, and can be replaced."""

    mend: Callable[[Stretch], Stretch]
    screen: Screening
    train: Trainer
    cfar: Cfar
    label: Labeller

    def __call__(self, recorded: Stretch) -> Searched:
        mended = self.mend(recorded)
        screened = self.screen(mended)
        stretch = screened.stretch
        blocks = self.train(stretch, screened.censored)
        if not blocks:
            return Searched(mended, screened, blocks, Detections.empty())

        filtered = matched_filter(stretch, blocks)
        background = self.cfar(screened, blocks, filtered)
        by_block = zip(blocks, filtered.gains, strict=True)
        found = Detections.joined(returns_of(block, gains, background) for block, gains in by_block)

        pilot = _pilot_of_the_ground(screened)
        ridge = Ridge(stretch.plane, pilot)
        found = self.label(stretch, ridge, found)
        found, false_rows = raised_by_share(stretch, pilot, found, _telling_margins_db(blocks, background))
        return Searched(mended, screened, blocks, _placed_in_the_cube(screened, found), background, ridge, false_rows)


def target_list(plane: Plane, found: Detections, bandwidth: float, sector: tuple[float, float]) -> Detections:
    """Cluster the returns of all stretches into one row a target in the `sector`, with the largest margin first.

    A lone channel measures no azimuth. Its returns have none, and count for every sector.
    """
    bins_without_azimuth = found.range_bin[np.isnan(found.azimuth)]
    rows = cluster(plane, replace(found, azimuth=np.nan_to_num(found.azimuth)), bandwidth)
    rows.azimuth[np.isin(rows.range_bin, bins_without_azimuth)] = np.nan
    is_outside = (rows.azimuth < sector[0]) | (rows.azimuth > sector[1])
    rows = rows[~is_outside]
    return rows[np.argsort(-rows.margin_db, kind="stable")]
