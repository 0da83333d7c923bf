"""The methods that `pd` compares. Each takes a cube, and gives its list."""

import inspect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from stapcov.cube.formats.memory import hold
from stapcov.cube.opening import cube_in
from stapcov.detection.ideal import ideal_list
from stapcov.detection.plane import Plane
from stapcov.detection.response import measure_response
from stapcov.detection.types import PLACE, Points, Stretch
from stapcov.estimators.fitting.configured import Configured
from stapcov.estimators.user.code import describe_failure
from stapcov.estimators.user.naming import Named, name_code, name_function
from stapcov.radar.description import Described
from stapcov.running.executors import Executor
from stapcov.running.reporter import Reporter
from stapcov.running.runner import run_in_memory
from stapcov.scenes.ideal import Interference
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.settings.groups import Reading
from stapcov.sliding.search_job import search_job
from stapcov.support.errors import InterruptedWork, UsageError
from stapcov.support.linalg import Array
from stapcov.support.spelling import quoting, setting

# `targets` searches each stretch of a cube by itself, and no stretch is so long with the bins that it trains on.
STRETCH_BINS = 1024
# The ideal detector trains on nothing. It only takes a row for a sidelobe if that lies 26 dB under one so far away.
_IDEAL_BINS = 40
_IDEAL_MOST_SNR_DB = 36  # Such a sidelobe of a mover so strong still lies under every threshold.


class Trial(NamedTuple):
    """A cube with movers in it.

    Attributes:
        samples: Channels × pulses × range bins.
        waveform: That which they were compressed with, if any.
        interference: For a scene, what the ideal detector knows of it.
    """

    samples: Array
    radar: Described
    waveform: Array | None
    interference: Interference | None


# Gives the list, and any warnings.
Detector = Callable[[Trial], tuple[Points, list[str]]]


@dataclass(frozen=True)
class Targets:
    """`stapcov targets`, with an estimator."""

    estimator: Configured
    false_alarms: float

    def __call__(self, trial: Trial) -> tuple[Points, list[str]]:
        cube, reporter = cube_in(hold({"cube": trial.samples}), Reading()), Reporter()
        cube.origin = replace(cube.origin, pulse=trial.waveform)
        job = search_job(
            TargetsSettings(trial.samples, false_alarms=self.false_alarms), cube, self.estimator, trial.radar
        )
        with Executor(1, None, reporter.tell) as executor:
            result = run_in_memory(job, executor, reporter)
        # The count of bins that a warning concerns would only be that of one cube among many.
        warnings = [re.sub(r" \(\d+ of \d+ range bins\)$", "", warning) for warning in reporter.warnings]
        return Points(*(result[name] for name in PLACE)), warnings


@dataclass(frozen=True)
class Ideal:
    """The same search, with each bin's true covariance and a threshold that needs no reference."""

    false_alarms: float

    def __call__(self, trial: Trial) -> tuple[Points, list[str]]:
        known, X = trial.interference, trial.samples.reshape(-1, trial.samples.shape[2]).astype(complex)
        assert known is not None
        scene, plane = known.model.scene, Plane(trial.radar.geometry)
        X, alike = X / np.sqrt(scene.noise_power), scene.model != "terrain" and not scene.clutter.texture_shape
        stretch = Stretch(X, 0, range(X.shape[1]), plane, measure_response(X[:, :256], scene.channels))
        return ideal_list(stretch, known.covariance, X.shape[1] if alike else 1, self.false_alarms), []


@dataclass(frozen=True)
class Own:
    """The user's whole chain."""

    named: Named

    def __call__(self, trial: Trial) -> tuple[Points, list[str]]:
        spec, _, code, keywords = self.named
        with code.quiet():
            function = code.load()
            try:
                returned = function(trial.samples.copy(), **keywords)
                returned = list(returned) if isinstance(returned, Iterator) else returned
            except (Exception, SystemExit) as error:
                raise InterruptedWork(f"{spec} raised {describe_failure(error, code.file)}. Mend it.") from error
        return Points(*self._checked(returned, trial.samples.shape[2]).T), []

    def _checked(self, returned: Any, range_bins: int) -> Array:
        """What it has returned, as (rows, 3). An azimuth of NaN or None is unknown."""
        try:
            rows = np.asarray(returned)
            if rows.dtype == object and rows.ndim == 2:
                rows = rows.astype(float)
        except (ValueError, TypeError):  # Rows of different lengths, or of other things than numbers.
            rows = np.asarray(None)
        if not rows.ndim:
            raise self._refusal(repr(returned)[:40])
        if not rows.size:
            return np.empty((0, 3))
        if rows.dtype.kind not in "iuf" or rows.shape[1:] != (3,):
            raise self._refusal(f"{type(returned).__name__} of {rows.dtype}, of shape {rows.shape}")
        is_plausible = np.abs(rows) <= [range_bins + 1, 1, 360]
        is_plausible[:, 2] |= np.isnan(rows[:, 2])
        if not is_plausible.all():
            first = rows[~is_plausible.all(axis=1)][0]
            raise self._refusal("the row ({:g}, {:g}, {:g})".format(*first))
        return rows.astype(float)

    def _refusal(self, what: str) -> InterruptedWork:
        return InterruptedWork(
            f"{self.named.spec} returned {what}. It must return (range_bin, doppler, azimuth) triples, with "
            "Doppler in cycles a pulse and azimuth in degrees, or [] for none."
        )


def fair_spacing(detector: Detector, range_bins: int, has_independent_bins: bool, most_snr_db: float) -> int:
    """The bins between two movers at which neither can change what a detector makes of the other."""
    if isinstance(detector, Own):  # It may use any part of the cube.
        return range_bins
    if isinstance(detector, Ideal) and has_independent_bins and most_snr_db <= _IDEAL_MOST_SNR_DB:
        return _IDEAL_BINS
    return STRETCH_BINS


def own_detector(spec: Any) -> Own:
    """Load it, and check that it can be called."""
    named = name_function(spec, {}) if callable(spec) else name_code(spec.strip(), {}, "detectors")
    if named is None:
        raise UsageError(f"{quoting(setting('detector'), spec)} names no function. Write FILE.py:NAME, or MODULE:NAME.")
    with named.code.quiet():
        function = named.code.load()
    try:
        inspect.signature(function).bind(None, **named.keywords)
    except TypeError as error:
        raise UsageError(f"{named.spec} cannot be called as find(cube): {error}. Give it that form.") from None
    except ValueError:  # Compiled code has no signature.
        pass
    return Own(named)
