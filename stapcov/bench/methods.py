"""From the settings of `pd` to the methods that it compares, each under a name of its own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stapcov.bench.detectors import Detector, Ideal, Targets, own_detector
from stapcov.estimators.registry import configure
from stapcov.settings.commands.pd import PdSettings
from stapcov.settings.kinds import several
from stapcov.support.errors import UsageError
from stapcov.support.ranges import parse_grid
from stapcov.support.spelling import setting


class Method(NamedTuple):
    """A detector at one of its false-alarm rates, which for the user's own is NaN.

    Attributes:
        flag, recorded: The setting that names it, and its value in a config.
        identity: Changes whenever its code does.
    """

    name: str
    false_alarms: float
    detector: Detector
    flag: str
    recorded: str
    identity: str


def _curves(settings: PdSettings) -> Iterator[list[Method]]:
    """Each method at each of its rates."""
    rates = parse_grid(settings.false_alarms, setting("false_alarms"), 1e9)
    estimators = several(settings.estimator)
    if not estimators and not settings.detector:
        estimators = ("auto",)
    for spec in dict.fromkeys(estimators):
        if spec != "optimum":
            own = configure(spec)
            yield [
                Method(own.spec, rate, Targets(own, rate), "estimator", own.recorded, own.identity) for rate in rates
            ]
        elif settings.cube is not None:
            raise UsageError(
                f"{setting('estimator', 'optimum')} knows each bin's true covariance, which only a scene has. "
                f"Give {setting('scene')}, and no cube."
            )
        else:
            yield [Method(spec, rate, Ideal(rate), "estimator", spec, spec) for rate in rates]
    for detector in map(own_detector, dict.fromkeys(several(settings.detector))):
        named = detector.named
        yield [Method(named.spec, np.nan, detector, "detector", named.recorded, named.identity)]


def methods_of(settings: PdSettings) -> list[Method]:
    """Two functions may share a name, and are then numbered."""
    methods, names = list[Method](), list[str]()
    for curves in _curves(settings):
        name = curves[0].name
        names.append(name)
        twins = names.count(name)
        distinct_name = name if twins == 1 else f"{name} ({twins})"
        methods += [curve._replace(name=distinct_name) for curve in curves]
    return methods
