"""Examining a cube: which bins are read for it, and which findings a command warns of."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, recorded_snapshots, sample_bins
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.configured import Configured
from stapcov.examination.damage import damage_of
from stapcov.examination.examine import Examination, examine, examine_sample
from stapcov.radar.geometry import Geometry
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array

_PIECE = 320  # Range bins: enough for a covariance, and few enough for the ground to stay alike.


def _stretch(cube: Cube, plane: Plane, bins: Array) -> Stretch:
    return Stretch(recorded_snapshots(cube, bins), int(bins[0]), range(len(bins)), plane, RangeResponse())


def examine_cube(cube: Cube, geometry: Geometry) -> Examination:
    """It reads the whole cube whichever bins are searched, so that every shard mends alike."""
    plane, pieces = Plane(geometry), np.array_split(np.arange(cube.range_bins), -(-cube.range_bins // _PIECE))
    sample = _stretch(cube, plane, sample_bins(cube))
    return examine(sample, (_stretch(cube, plane, bins) for bins in pieces), cube.range_bins)


def stored_findings(examination: Examination) -> dict[str, Labelled]:
    columns = {"kind": "kind", "found": "found", "advice": "in_search"}
    return {
        f"findings/{name}": Labelled(np.array([getattr(each, key) for each in examination.findings], str), ("finding",))
        for name, key in columns.items()
    }


class Spoilers(NamedTuple):
    """Warnings for a command that takes the samples as they are, and whether they explain a missing noise floor."""

    warnings: list[str]
    explain_the_floor: bool

    def told(self, estimator: Configured) -> Configured:
        return replace(estimator, floor_explained=self.explain_the_floor)


def spoilers(cube: Cube, geometry: Geometry, centre: int | None, K: int | None, steers: bool) -> Spoilers:
    """Around a range bin. `K` neighbouring bins train an estimate, if any do. `steers` says if beams are formed."""
    recorded = _stretch(cube, Plane(geometry), sample_bins(cube, centre))
    examination, warnings = examine_sample(recorded), []
    for each in (*examination.findings, *damage_of(recorded)):
        if each.kind == "oversampled" and K is not None:
            independent = max(1, round(K / examination.response.bins_a_snapshot))
            warnings.append(f"{each.found} K = {K} holds only about {independent}. {each.in_estimates}")
        elif each.in_estimates and each.is_defect and (steers or not each.only_in_beams):
            warnings.append(f"{each.found} {each.in_estimates}")
    kinds = {each.kind for each in examination.findings}
    return Spoilers(warnings, bool(warnings) and "noise" not in kinds)
