"""The ideal detector: the search of `targets`, given each bin's true covariance."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.chain import target_list
from stapcov.detection.extraction import extract
from stapcov.detection.false_alarms import FalseAlarms
from stapcov.detection.training import Block
from stapcov.detection.types import Detections, Stretch
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.support.linalg import Array, complex_normal
from stapcov.support.ranges import split_rows

_EVERYWHERE, _NO_NOTCH = (-180.0, 180.0), 300.0


class _Known(Background):
    """Every level is 1, and nothing raises a threshold."""

    def along_range(self, cells: tuple[Array, Array], columns: Array) -> Array:
        return np.ones(len(columns))

    def raised(self, columns: Array, points: Array, strengths: Array, residual: Array, costs: Array) -> Array:
        return np.ones(len(columns))


def ideal_threshold(stretch: Stretch, covariance: Array, false_alarms: float) -> float:
    """That of the AMF, for so many rows in the whole stretch."""
    draws = np.linalg.cholesky(covariance) @ complex_normal(np.random.default_rng(0), len(covariance), 64)
    area = FalseAlarms(stretch.plane, _EVERYWHERE, _NO_NOTCH, exact=True)
    return -math.log(area.pfa(Estimate(covariance, 1.0), draws, false_alarms / len(stretch.tested)))


def ideal_list(stretch: Stretch, covariance: Callable[[int], Array], block: int, false_alarms: float) -> Detections:
    """For samples over the noise, in which each `block` of bins shares a `covariance`."""
    beams, count, found = stretch.plane.beams, stretch.X.shape[1], []
    threshold = ideal_threshold(stretch, covariance(count // 2), false_alarms)
    ratios, nowhere = np.zeros((*beams.shape, count), np.float32), np.zeros(count, bool)
    known = _Known(
        stretch, ratios, np.ones(beams.shape), nowhere, nowhere, threshold, threshold, np.ones(count), nowhere
    )
    for columns in split_rows(stretch.tested, block):
        estimate, which = Estimate(covariance(columns[0]), 1.0), slice(columns.start, columns.stop)
        gains = estimate.structure.gains(beams)
        ratios[..., which] = estimate.structure.amf(beams, stretch.X[:, which], gains)
        if returns := extract(Block(columns, np.empty(0), False, partial(_same, estimate)), gains, known):
            found.append(returns)
    return target_list(stretch.plane, Detections.joined(found), stretch.response.bandwidth, _EVERYWHERE)


def _same(estimate: Estimate) -> Estimate:
    return estimate
