"""The steps that --align and --censor name, and running them ahead of the tasks of `detect`."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stapcov.detection.alignment import no_alignment, ridge_doppler
from stapcov.detection.censoring import censor, no_censoring
from stapcov.detection.strong import clear
from stapcov.detection.types import Cleared, Stretch
from stapcov.sliding.stretches import Stretches
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array

Align = Callable[[Stretch], Array]
Censor = Callable[[Cleared], Array]


def steps_of(align: str, censoring: str) -> tuple[Align, Censor]:
    """Those that --align and --censor name."""
    return ridge_doppler if align == "auto" else no_alignment, censor if censoring == "auto" else no_censoring


def survey_fields(along: str) -> dict[str, Field]:
    return {"censored": Field("?", (along,)), "doppler_shift": Field("f8", (along,))}


class Surveyed(NamedTuple):
    """For the range `bins` of a stretch: the ridge's Doppler, and the strength of any mover."""

    bins: Array
    shift: Array
    censored: Array


def survey(stretches: Stretches, align: Align, censor: Censor) -> Callable[[int], Surveyed]:
    """What gives the survey of the stretch that a range bin lies in."""

    @lru_cache(2)
    def of_stretch(index: int) -> Surveyed:
        stretch = stretches.read(index)
        bins = stretch.first_bin + np.arange(stretch.X.shape[1])
        if not stretch.present.any():
            return Surveyed(bins, 0.0 * bins, 0.0 * bins)
        cleared = clear(stretch.without_dead(), align)
        return Surveyed(bins, cleared.shift, censor(cleared))

    return lambda range_bin: of_stretch(int(stretches.holding(np.array(range_bin))))
