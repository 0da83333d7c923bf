"""The ideal detector: the search of `targets`, given each bin's true covariance."""

import math
from collections.abc import Callable

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.chain import target_list
from stapcov.detection.false_alarms import FalseAlarms
from stapcov.detection.measuring import returns_of
from stapcov.detection.plane import EVERYWHERE
from stapcov.detection.training import Block
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.support.linalg import Array, complex_normal
from stapcov.support.ranges import split_rows

_NO_NOTCH = 300.0  # In dB: more than double precision can lose.
_DRAWS = 64  # Enough snapshots to measure the area of the plane to a few percent.


def ideal_threshold(stretch: Stretch, covariance: Array, false_alarms: float) -> float:
    """Return the threshold of the AMF that gives so many false rows in the whole stretch."""
    white = complex_normal(np.random.default_rng(0), len(covariance), _DRAWS)
    snapshots = np.linalg.cholesky(covariance) @ white
    area = FalseAlarms(stretch.plane, EVERYWHERE, _NO_NOTCH, exact=True)
    pfa = area.pfa(Estimate(covariance, 1.0), snapshots, false_alarms / len(stretch.tested))
    return -math.log(pfa)


def _known_background(stretch: Stretch, threshold: float) -> Background:
    """Return a background whose levels are all 1, and whose ratios are yet to be filled in."""
    shape = stretch.plane.beams.shape
    bins = stretch.X.shape[1]
    no_bin = np.zeros(bins, bool)
    return Background(
        stretch,
        ratios=np.zeros((*shape, bins), np.float32),
        levels=np.ones(shape),
        factor=threshold,
        usual_factor=threshold,
        reference=no_bin,
        censored=no_bin,
        strong=no_bin,
        is_known=True,
    )


def _search(background: Background, columns: range, covariance: Array) -> Detections:
    """Filter some columns with their true covariance, and return what crosses the threshold."""
    stretch = background.stretch
    estimate = Estimate(covariance, 1.0)
    block = Block(columns, training=np.empty(0, int), starved=False, estimate=lambda: estimate)
    gains = estimate.structure.gains(stretch.plane.beams)
    background.ratios[..., block.span] = estimate.structure.amf(stretch.plane.beams, stretch.X[:, block.span], gains)
    return returns_of(block, gains, background)


def ideal_list(stretch: Stretch, covariance: Callable[[int], Array], block: int, false_alarms: float) -> Detections:
    """List the targets in samples whose noise power is 1. Each `block` of bins has the `covariance` of its first."""
    threshold = ideal_threshold(stretch, covariance(stretch.X.shape[1] // 2), false_alarms)
    background = _known_background(stretch, threshold)
    blocks = split_rows(stretch.tested, block)
    found = Detections.joined(_search(background, columns, covariance(columns[0])) for columns in blocks)
    return target_list(stretch.plane, found, stretch.response.bandwidth, EVERYWHERE)
