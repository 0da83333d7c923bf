"""The chain from snapshots to targets: mend, clear and align, censor, train, filter, CFAR, extract, label, cluster."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.background import Background, Cfar
from stapcov.detection.clustering import cluster
from stapcov.detection.extraction import extract
from stapcov.detection.labels import Labeller
from stapcov.detection.plane import Plane
from stapcov.detection.statistics import matched_filter
from stapcov.detection.strong import clear
from stapcov.detection.training import Block, Trainer
from stapcov.detection.types import Cleared, Detections, Stretch
from stapcov.support.linalg import Array


class Searched(NamedTuple):
    """What the chain makes of a `stretch`, as mended. It has no `background` if no block could be trained."""

    stretch: Stretch
    cleared: Cleared
    censored: Array
    blocks: list[Block]
    background: Background | None
    detections: Detections


@dataclass(frozen=True)
class Chain:
    """Each step that has settings is a field, and can be replaced."""

    mend: Callable[[Stretch], Stretch]
    align: Callable[[Stretch], Array]
    censor: Callable[[Cleared], Array]
    train: Trainer
    cfar: Cfar
    label: Labeller

    def __call__(self, recorded: Stretch) -> Searched:
        mended = self.mend(recorded)
        cleared = clear(mended, self.align)
        stretch, shift = cleared.stretch, cleared.shift
        censored = self.censor(cleared)
        if not (blocks := self.train(stretch, censored)):
            return Searched(mended, cleared, censored, blocks, None, Detections.empty())
        filtered = matched_filter(stretch, blocks)
        background = self.cfar(cleared, blocks, filtered, censored)
        found = Detections.joined(
            self.label(stretch, block, returns)
            for block, gains in zip(blocks, filtered.gains, strict=True)
            if (returns := extract(block, gains, background))
        )
        doppler = stretch.plane.axes[0].value(found.doppler + shift[found.range_bin])
        azimuth = found.azimuth if stretch.plane.shape[0] > 1 else np.full(len(found), np.nan)
        found = replace(found, range_bin=found.range_bin + stretch.first_bin, doppler=doppler, azimuth=azimuth)
        return Searched(mended, cleared, censored, blocks, background, found)


def target_list(plane: Plane, found: Detections, bandwidth: float, sector: tuple[float, float]) -> Detections:
    """From the returns of all stretches: one row a target in the sector, largest margin first.

    A lone channel measures no azimuth. Its returns have none, and count for every sector.
    """
    rows = cluster(plane, replace(found, azimuth=np.nan_to_num(found.azimuth)), bandwidth)
    rows.azimuth[np.isin(rows.range_bin, found.range_bin[np.isnan(found.azimuth)])] = np.nan
    rows = rows[~((rows.azimuth < sector[0]) | (sector[1] < rows.azimuth))]
    return rows[np.argsort(-rows.margin_db, kind="stable")]
