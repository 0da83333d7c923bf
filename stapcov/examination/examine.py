"""The examination: each test in order, on a sample that the remedies before it have mended."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from stapcov.detection.response import RangeResponse, measure_response
from stapcov.detection.strong import without_strong_echoes
from stapcov.detection.types import Stretch
from stapcov.examination.carriers import carriers
from stapcov.examination.census import Census
from stapcov.examination.damage import clipped, repaired, without_gaps
from stapcov.examination.dimensions import copies, null_space
from stapcov.examination.findings import Finding, Remedy
from stapcov.examination.levels import channel_level
from stapcov.examination.pulses import along_the_pulses
from stapcov.examination.quadrature import imbalance
from stapcov.examination.steering import uncalibrated
from stapcov.examination.waveform import correlated, uncompressed
from stapcov.radar.geometry import Geometry

Test = Callable[[Stretch], Iterable[Finding]]


def _of_the_ground(test: Test, sample: Stretch) -> Iterable[Finding]:
    """Run a test that strong echoes can mislead. If it finds something, run it again without them."""
    if not list(test(sample)):
        return []
    return test(without_strong_echoes(sample))


# What holds for the whole recording, so that a sample shows it.
TESTS: Sequence[Test] = (
    channel_level,
    partial(copies, 0),
    partial(copies, 1),
    partial(_of_the_ground, carriers),
    partial(_of_the_ground, imbalance),
    partial(null_space, 0),
    along_the_pulses,
    partial(_of_the_ground, uncalibrated),
    correlated,
    uncompressed,
)
_ENOUGH = 64  # Whole bins, for every test.


@dataclass(frozen=True)
class Examination:
    """What was found, and the radar and its pulse as they really are. Calling it mends a stretch."""

    findings: Sequence[Finding]
    geometry: Geometry
    response: RangeResponse
    remedies: Sequence[Remedy] = ()
    added_noise: Remedy | None = None  # For a cube that has none. It comes first, and fills blank bins too.

    def __call__(self, stretch: Stretch) -> Stretch:
        if self.added_noise is not None:
            stretch = self.added_noise(stretch)
        for remedy in (*self.remedies, Stretch.without_dead):
            stretch = remedy(stretch) if stretch.present.any() else stretch
        return stretch


def _measured(sample: Stretch) -> Stretch:
    return replace(sample, response=measure_response(sample.X, sample.plane.shape[0]))


def examine_sample(recorded: Stretch) -> Examination:
    live, gaps = without_gaps(recorded)
    whole = ~(gaps | clipped(live)).any(axis=0) & live.present
    # Samples that are filled in follow a model, and so hide what that does not know.
    findings, sample = (
        list[Finding](),
        replace(live, X=live.X * whole) if whole.sum() >= _ENOUGH else repaired(recorded),
    )
    if sample.present.any():
        sample = _measured(sample.without_dead())
        for test in TESTS:
            for finding in list(test(sample)):
                findings.append(finding)
                sample = _measured(finding.remedy(sample)) if finding.remedy else sample
    remedies = [each.remedy for each in findings if each.remedy]
    geometry = replace(recorded.plane.geometry, pulse_times=sample.plane.geometry.pulse_times)
    return Examination(findings, geometry, sample.response, remedies)


def examine(recorded: Stretch, pieces: Iterable[Stretch], range_bins: int) -> Examination:
    """From a sample, and then one pass over the `pieces` of the whole cube, for what only some bins have."""
    whole, census = examine_sample(recorded), Census(range_bins)
    for piece in pieces:
        census.count(piece, whole)
    local = list(census.findings())
    remedies = [repaired] * census.is_damaged + [*whole.remedies] + [each.remedy for each in local if each.remedy]
    return replace(whole, findings=[*whole.findings, *local], remedies=remedies)
