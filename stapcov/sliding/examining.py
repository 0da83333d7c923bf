"""Examining a cube: which bins are read for it, and which findings a command warns of."""

import math
from collections.abc import Iterator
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
from stapcov.examination.findings import Finding
from stapcov.examination.noise import added_noise, bin_powers, lacks_noise, noise_finding
from stapcov.radar.geometry import Geometry
from stapcov.sliding.retelling import retold
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array

_PIECE = 320  # Range bins: enough for a covariance, and few enough for the ground to stay alike.
_RARE = 1e-3  # It raises the thresholds by about 2 dB, which costs nothing over noise so faint.


def _stretch(cube: Cube, plane: Plane, bins: Array) -> Stretch:
    return Stretch(recorded_snapshots(cube, bins), int(bins[0]), range(len(bins)), plane, RangeResponse())


def _pieces(cube: Cube, plane: Plane) -> Iterator[Stretch]:
    """Read the whole cube, a few hundred bins at a time."""
    for bins in np.array_split(np.arange(cube.range_bins), math.ceil(cube.range_bins / _PIECE)):
        yield _stretch(cube, plane, bins)


def _examine_with_noise(cube: Cube, strongest: Stretch, powers: Array) -> Examination:
    """Examine a cube that has no noise as a search will see it, with noise added."""
    add_noise = added_noise(strongest, powers)
    pieces = map(add_noise, _pieces(cube, strongest.plane))
    examination = examine(add_noise(strongest), pieces, cube.range_bins)
    return replace(examination, findings=[noise_finding(add_noise), *examination.findings], added_noise=add_noise)


def _examine(cube: Cube, plane: Plane) -> Examination:
    powers = np.concatenate([bin_powers(piece) for piece in _pieces(cube, plane)])
    strongest = _stretch(cube, plane, sample_bins(cube, int(powers.argmax())))
    if powers.any() and ("noise" in cube.origin.doubts or lacks_noise(strongest)):
        return _examine_with_noise(cube, strongest, powers)
    sample = _stretch(cube, plane, sample_bins(cube))
    return examine(sample if sample.present.any() else strongest, _pieces(cube, plane), cube.range_bins)


def examine_cube(cube: Cube, geometry: Geometry) -> Examination:
    """Examine the whole cube, whichever bins are searched, so that every shard mends alike."""
    examination = _examine(cube, Plane(geometry))
    return replace(examination, findings=retold(examination.findings, cube.origin))


def false_alarms_for(examination: Examination, asked: float) -> float:
    """Return the false rows to set thresholds for. Noise that the search itself has added must give no row."""
    if examination.added_noise is None:
        return asked
    return asked * _RARE


def stored_findings(examination: Examination) -> dict[str, Labelled]:
    columns = {"kind": "kind", "found": "found", "advice": "in_search"}
    told = [finding for finding in examination.findings if finding.is_told]
    return {
        f"findings/{name}": Labelled(np.array([getattr(finding, key) for finding in told], str), ("finding",))
        for name, key in columns.items()
    }


class Spoilers(NamedTuple):
    """Warnings for a command that takes the samples as they are, and whether they explain a missing noise floor."""

    warnings: list[str]
    explain_the_floor: bool

    def told(self, estimator: Configured) -> Configured:
        return replace(estimator, floor_explained=self.explain_the_floor)


def _spoiling(finding: Finding, steers: bool) -> bool:
    """Whether a finding spoils the numbers of a command that takes the samples as they are."""
    return finding.is_defect and bool(finding.in_estimates) and (steers or not finding.only_in_beams)


def spoilers(cube: Cube, geometry: Geometry, centre: int | None, K: int | None, steers: bool) -> Spoilers:
    """Examine the bins around `centre`. `K` of them train an estimate, if any do. `steers` says if beams are formed."""
    sample = _stretch(cube, Plane(geometry), sample_bins(cube, centre))
    powers = bin_powers(sample)
    is_noiseless = powers.any() and ("noise" in cube.origin.doubts or lacks_noise(sample))
    if is_noiseless:
        sample = added_noise(sample, powers)(sample)
    examination = examine_sample(sample)
    warnings = []
    for finding in retold([*examination.findings, *damage_of(sample)], cube.origin):
        if finding.kind == "oversampled" and finding.is_told and K is not None:
            independent = max(1, round(K / examination.response.bins_a_snapshot))
            warnings.append(f"{finding.found} K = {K} holds only about {independent}. {finding.in_estimates}")
        elif _spoiling(finding, steers):
            warnings.append(f"{finding.found} {finding.in_estimates}")
    if is_noiseless:  # The estimator says so itself, unless the reader has.
        return Spoilers(warnings, "noise" in cube.origin.doubts)
    return Spoilers(warnings, bool(warnings))
