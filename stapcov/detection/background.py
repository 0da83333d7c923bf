"""The background of a search: each beam's level, and the threshold over it (ordered-statistic CFAR along range).

The level comes from the whole stretch, less the censored bins, which makes it precise. Where the ground around a
return is brighter than that, `raises` and `uneven` raise its threshold.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stapcov.detection.cfar import ROHLING_QUANTILE, os_factor, os_level
from stapcov.detection.false_alarms import FalseAlarms
from stapcov.detection.screening import Screened
from stapcov.detection.statistics import Filtered
from stapcov.detection.training import Block, nearest
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, columns_of

_FEWEST_REFERENCE = 32  # If censoring leaves fewer bins, those with the weakest movers serve too.
_FEWEST_INDEPENDENT = 8  # However oversampled a short stretch is. With fewer, the threshold would hide everything.
_QUANTILE = 0.8  # It is high, so that the long tail of uneven ground raises the level.
_ABOVE = 20  # It leaves at least so many bins above it, so that the movers which censoring has missed do not.
_USUAL_PFA = 1e-3  # For all beams of a bin together. Peaks lie between beams too, so that is a row in about 500 bins.


@dataclass(frozen=True)
class Background:
    """What the returns of a stretch must exceed.

    Attributes:
        ratios: (F, A, columns), the statistic over its beam's `levels` (F, A).
        factor: The threshold over the level.
        usual_factor: What that would be if one false row in a few hundred bins were asked for.
        reference: A mask of the columns that gave the levels.
        censored: A mask of the columns that hold movers.
        strong: A mask of the columns that hold the main lobe of a strong echo.
        is_known: Whether the levels are exact, as the ideal detector's are. Then nothing raises a threshold.
    """

    stretch: Stretch
    ratios: Array
    levels: Array
    factor: float
    usual_factor: float
    reference: Array
    censored: Array
    strong: Array
    is_known: bool = False


def _reference(screened: Screened, blocks: Sequence[Block]) -> Array:
    """Return the columns that give the levels: those that were filtered, and hold no mover."""
    filtered = np.concatenate([np.array(block.columns) for block in blocks])
    present = filtered[screened.stretch.present[filtered]]
    return nearest(present, screened.censored[present], 0, len(present), _FEWEST_REFERENCE)


def _held_out(screened: Screened, block: Block) -> Array:
    """Return the snapshots of a few clean bins near a block, on which its estimate was not trained."""
    unseen = np.setdiff1d(np.flatnonzero(screened.stretch.present), block.training)
    columns = nearest(unseen, screened.censored[unseen], block.columns[0], _FEWEST_REFERENCE, 2)
    return screened.stretch.X[:, columns]


@dataclass(frozen=True)
class Cfar:
    """Sets the threshold for `false_alarms` rows a range bin, in the `sector` and outside the notch."""

    false_alarms: float
    sector: tuple[float, float]
    notch_db: float

    def __call__(self, screened: Screened, blocks: Sequence[Block], filtered: Filtered) -> Background:
        """Find the background. The statistic of `filtered` becomes its ratios, in place."""
        stretch = screened.stretch
        columns = _reference(screened, blocks)
        independent = round(len(columns) * stretch.response.bandwidth)
        independent = max(independent, min(len(columns), _FEWEST_INDEPENDENT))
        quantile = float(np.clip(1 - _ABOVE / independent, ROHLING_QUANTILE, _QUANTILE))
        levels = os_level(columns_of(filtered.statistic, columns), quantile)
        ratios = np.divide(filtered.statistic, levels[..., None], out=filtered.statistic)

        middle = blocks[len(blocks) // 2]
        false_alarms = FalseAlarms(stretch.plane, self.sector, self.notch_db)
        pfa = false_alarms.pfa(middle.estimate(), _held_out(screened, middle), self.false_alarms)
        factor = os_factor(independent, quantile, pfa)
        usual_factor = os_factor(independent, quantile, _USUAL_PFA / len(stretch.plane.beams))

        is_censored = screened.censored > 0
        is_reference = np.isin(np.arange(len(is_censored)), columns) & ~is_censored
        return Background(stretch, ratios, levels, factor, usual_factor, is_reference, is_censored, screened.strong)
