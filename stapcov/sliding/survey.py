"""Screening a cube ahead of the tasks of `detect`, which each hold too few bins to do that themselves."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stapcov.detection.screening import Screening
from stapcov.sliding.stretches import Stretches
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array


def screening_of(align: str, censor: str) -> Screening:
    """Return the screening that the settings `align` and `censor` ask for."""
    return Screening(aligns=align == "auto", censors=censor == "auto")


def survey_fields(along: str) -> dict[str, Field]:
    """Describe the datasets in which a result keeps what the screening found."""
    return {"censored": Field("?", (along,)), "doppler_shift": Field("f8", (along,))}


class Surveyed(NamedTuple):
    """What the screening found in the range `bins` of a stretch: the ridge's Doppler, and the strength of any mover."""

    bins: Array
    shift: Array
    censored: Array


def survey(stretches: Stretches, screen: Screening) -> Callable[[int], Surveyed]:
    """Return a function that screens the stretch in which a range bin lies. It keeps the last two."""

    @lru_cache(2)
    def of_stretch(index: int) -> Surveyed:
        stretch = stretches.read(index)
        bins = stretch.first_bin + np.arange(stretch.X.shape[1])
        if not stretch.present.any():
            return Surveyed(bins, np.zeros(len(bins)), np.zeros(len(bins)))
        screened = screen(stretch.without_dead())
        return Surveyed(bins, screened.shift, screened.censored)

    def around(range_bin: int) -> Surveyed:
        return of_stretch(int(stretches.holding(np.array(range_bin))))

    return around
