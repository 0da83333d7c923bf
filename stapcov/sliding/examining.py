"""Examining a cube: which bins are read for it, and which findings a command warns of."""

import math
from collections.abc import Iterable, Iterator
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
from stapcov.examination.limits import MOST_CHANNELS, is_too_large, unexamined
from stapcov.examination.noise import added_noise, bin_powers, lacks_noise, noise_finding
from stapcov.radar.geometry import Geometry
from stapcov.sliding.retelling import retold
from stapcov.support.datasets import Labelled
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_PIECE = 320  # Range bins: enough for a covariance, and few enough for the ground to stay alike.
# The share of the asked false alarms that added noise may give. It raises the thresholds by about 2 dB, which costs
# nothing over noise so faint.
_RARE = 1e-3


def _stretch(cube: Cube, plane: Plane, bins: Array) -> Stretch:
    return Stretch(recorded_snapshots(cube, bins), int(bins[0]), range(len(bins)), plane, RangeResponse())


class _Pieces:
    """The whole cube, read a few hundred bins at a time. A pass over it notes each bin's power on the way."""

    def __init__(self, cube: Cube, plane: Plane) -> None:
        self._cube = cube
        self._plane = plane
        self._powers: list[Array] = []
        self._bins = np.array_split(np.arange(cube.range_bins), math.ceil(cube.range_bins / _PIECE))

    def __iter__(self) -> Iterator[Stretch]:
        self._powers = []
        for bins in self._bins:
            piece = _stretch(self._cube, self._plane, bins)
            self._powers.append(bin_powers(piece))
            yield piece

    def bin_powers(self) -> Array:
        """Return the power of a typical sample in each bin. That takes a pass, unless one was made already."""
        if not self._powers:
            for _ in self:
                pass
        return np.concatenate(self._powers)


def _has_no_noise(cube: Cube, sample: Stretch) -> bool:
    """Whether a cube has signal and no noise, by its layout or by a sample."""
    if not bin_powers(sample).any():
        return False
    return "noise" in cube.origin.doubts or lacks_noise(sample)


def _examine(sample: Stretch, pieces: Iterable[Stretch], range_bins: int) -> Examination:
    if is_too_large(*sample.plane.shape):
        return unexamined(sample)
    return examine(sample, pieces, range_bins)


def _examine_with_noise(cube: Cube, strongest: Stretch, powers: Array) -> Examination:
    """Examine a cube that has no noise as a search will see it, with noise added."""
    add_noise = added_noise(strongest, powers, cube.origin.pulse)
    pieces = map(add_noise, _Pieces(cube, strongest.plane))
    examination = _examine(add_noise(strongest), pieces, cube.range_bins)
    return replace(examination, findings=[noise_finding(add_noise), *examination.findings], added_noise=add_noise)


def _refuse_range_as_channels(cube: Cube) -> None:
    """Stop a search that would take very long, and whose channels are almost surely range bins."""
    channels, _, bins = cube.shape
    if "axes" in cube.origin.doubts and channels > max(MOST_CHANNELS, 2 * bins):
        raise StapcovError(
            f"{channels} channels and {bins} range bins are not searched while the axes are in doubt. "
            f"Give {setting('axes')}."
        )


def _examine_cube(cube: Cube, plane: Plane) -> Examination:
    """Settle whether the cube has noise, and examine it with or without added noise.

    What looks like noise in a sample may be the rounding errors of an FFT, which only the strongest bin can show. That
    is rare, so a cube whose sample has noise is examined first, and the same pass finds its strongest bin.
    """
    bins = sample_bins(cube)
    sample = _stretch(cube, plane, bins)
    pieces = _Pieces(cube, plane)
    examination = None
    if bin_powers(sample).all() and not _has_no_noise(cube, sample):
        examination = _examine(sample, pieces, cube.range_bins)

    powers = pieces.bin_powers()
    strongest_bin = int(powers.argmax())
    if examination is not None and strongest_bin in bins:
        return examination
    strongest = _stretch(cube, plane, sample_bins(cube, strongest_bin))
    if _has_no_noise(cube, strongest):
        return _examine_with_noise(cube, strongest, powers)
    if examination is not None:
        return examination
    return _examine(sample if sample.present.any() else strongest, pieces, cube.range_bins)


def examine_cube(cube: Cube, geometry: Geometry) -> Examination:
    """Examine the whole cube, whichever bins are searched, so that every shard mends alike."""
    _refuse_range_as_channels(cube)
    examination = _examine_cube(cube, Plane(geometry))
    return replace(examination, findings=retold(examination.findings, cube.origin))


def false_alarms_for(examination: Examination, asked: float) -> float:
    """Return the false rows to set thresholds for. Noise that the search itself has added must give no row."""
    if examination.added_noise is None:
        return asked
    return asked * _RARE


def stored_findings(examination: Examination) -> dict[str, Labelled]:
    """Return the datasets ``findings/...`` of a result of `targets`."""
    told = [finding for finding in examination.findings if finding.is_told]
    columns = {
        "kind": [finding.kind for finding in told],
        "found": [finding.found for finding in told],
        "advice": [finding.in_search for finding in told],
    }
    return {f"findings/{name}": Labelled(np.array(texts, str), ("finding",)) for name, texts in columns.items()}


class Spoilers(NamedTuple):
    """Warnings for a command that takes the samples as they are, and whether they explain a missing noise floor."""

    warnings: list[str]
    explain_the_floor: bool

    def told(self, estimator: Configured) -> Configured:
        """Return the estimator, which keeps quiet about a missing noise floor if these warnings explain it."""
        return replace(estimator, floor_explained=self.explain_the_floor)


def _spoiling(finding: Finding, steers: bool) -> bool:
    """Whether a finding spoils the numbers of a command that takes the samples as they are."""
    if finding.only_in_beams and not steers:
        return False
    return finding.is_defect and bool(finding.in_estimates)


def spoilers(cube: Cube, geometry: Geometry, centre: int | None, K: int | None, steers: bool) -> Spoilers:
    """Examine the bins around `centre`, for a command that applies no remedies.

    `K` of those bins train an estimate, if any do. `steers` says whether the command forms beams.
    """
    if is_too_large(*cube.shape[:2]):
        return Spoilers([], "noise" in cube.origin.doubts)
    sample = _stretch(cube, Plane(geometry), sample_bins(cube, centre))
    is_noiseless = _has_no_noise(cube, sample)
    findings = []
    if is_noiseless:
        add_noise = added_noise(sample, bin_powers(sample), cube.origin.pulse)
        findings.append(noise_finding(add_noise))
        sample = add_noise(sample)
    examination = examine_sample(sample)
    findings += [*examination.findings, *damage_of(sample)]
    warnings = []
    for finding in retold(findings, cube.origin):
        if finding.kind == "oversampled" and finding.is_told and K is not None:
            independent = max(1, round(K / examination.response.bins_a_snapshot))
            warnings.append(f"{finding.found} K = {K} holds only about {independent}. {finding.in_estimates}")
        elif _spoiling(finding, steers):
            warnings.append(f"{finding.found} {finding.in_estimates}")
    return Spoilers(warnings, is_noiseless or bool(warnings))
