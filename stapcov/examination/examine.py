"""The examination: each test in order, on a sample that the remedies before it have mended."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from stapcov.detection.response import RangeResponse, measure_response
from stapcov.detection.strong import strong_echoes
from stapcov.detection.types import Stretch
from stapcov.examination.carriers import carriers
from stapcov.examination.census import Census
from stapcov.examination.damage import clipped, repaired, without_gaps
from stapcov.examination.dimensions import CHANNELS, PULSES, copies, null_space
from stapcov.examination.findings import Finding, Remedy, mended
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
    return test(strong_echoes(sample).rest)


# The tests of what holds for the whole recording, so that a sample shows it. Each may rely on the remedies above it.
TESTS: Sequence[Test] = (
    channel_level,
    partial(copies, CHANNELS),
    partial(copies, PULSES),
    partial(_of_the_ground, carriers),
    partial(_of_the_ground, imbalance),
    partial(null_space, CHANNELS),
    along_the_pulses,
    partial(_of_the_ground, uncalibrated),
    correlated,
    uncompressed,
)
_ENOUGH_WHOLE_BINS = 64  # The tests of carriers and of I and Q need 48.


@dataclass(frozen=True)
class Examination:
    """What was found in a recording. Calling it mends a stretch.

    Attributes:
        geometry: The radar, with the pulse times that the samples show.
        response: The range response, as measured on mended samples.
        remedies: What mends a stretch, in order.
        added_noise: The remedy for a cube that has no noise. It comes before the others, and fills blank bins too.
    """

    findings: Sequence[Finding]
    geometry: Geometry
    response: RangeResponse
    remedies: Sequence[Remedy] = ()
    added_noise: Remedy | None = None

    def __call__(self, stretch: Stretch) -> Stretch:
        if self.added_noise is not None:
            stretch = self.added_noise(stretch)
        return mended(stretch, [*self.remedies, Stretch.without_dead])


def _remedies_of(findings: Iterable[Finding]) -> list[Remedy]:
    return [finding.remedy for finding in findings if finding.remedy is not None]


def _with_response(sample: Stretch) -> Stretch:
    """Measure the range response of a sample, for the tests that count its independent bins."""
    channels, _ = sample.plane.shape
    return replace(sample, response=measure_response(sample.X, channels))


def _undamaged(recorded: Stretch) -> Stretch:
    """Blank the bins that have missing or clipped samples. Only if too few others remain, fill those samples in.

    Samples that are filled in follow a model, and so hide the defects that the model does not know.
    """
    sample, gaps = without_gaps(recorded)
    is_damaged = np.asarray((gaps | clipped(sample)).any(axis=0))
    if np.count_nonzero(sample.present & ~is_damaged) >= _ENOUGH_WHOLE_BINS:
        return sample.without_bins(is_damaged)
    return repaired(recorded)


def examine_sample(recorded: Stretch) -> Examination:
    """Run the `TESTS` on some consecutive bins, as they were recorded."""
    sample = _undamaged(recorded)
    findings = []
    if sample.present.any():
        sample = _with_response(sample.without_dead())
        for test in TESTS:
            for finding in test(sample):
                findings.append(finding)
                if finding.remedy is not None:
                    sample = _with_response(finding.remedy(sample))
    geometry = replace(recorded.plane.geometry, pulse_times=sample.plane.geometry.pulse_times)
    return Examination(findings, geometry, sample.response, _remedies_of(findings))


def examine(sample: Stretch, pieces: Iterable[Stretch], range_bins: int) -> Examination:
    """Examine a sample, and then pass once over the `pieces` of the whole cube, for what only some bins have."""
    of_the_sample = examine_sample(sample)
    census = Census(range_bins, of_the_sample.remedies)
    for piece in pieces:
        census.count(piece)
    local_findings = list(census.findings())

    remedies = [*of_the_sample.remedies, *_remedies_of(local_findings)]
    if census.found_damage:
        remedies.insert(0, repaired)  # No other remedy can take NaN.
    return replace(of_the_sample, findings=[*of_the_sample.findings, *local_findings], remedies=remedies)
