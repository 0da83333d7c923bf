"""Pulses that are out of step: hit by another radar, lost, repeated, or uneven in phase."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.coherence import shared_phase
from stapcov.examination.dimensions import PULSES, canceller, leaving_out, null_space
from stapcov.examination.distortions import Canceller, Mixing
from stapcov.examination.findings import Finding, listed, named
from stapcov.examination.links import Links
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_MOST_STRAYS = 0.25  # A share of the pulses. With more, the clutter is not stationary, and no pulse is to blame.
_MOST_GAPS = 8  # The broken links whose length is sought. Each takes four models.
_ONE_DRAW = 0.35  # A shared phase. Ground stays far under it, and the sidelobes of echoes give 0.44 to 1.
_JITTER = 12.0  # The variance of the phase steps over what chance gives.
_LEAST_JITTER = np.radians(0.3)  # Less leaves ghosts under −45 dB.
_VAGUE = np.radians(5)  # With a larger error than this, the clutter is too faint to show a phase.


def _strays(links: Links) -> list[int]:
    """List the pulses that fit neither neighbour. The first and the last have only one."""
    strays = []
    last = len(links.steps)
    for is_broken, group in groupby(range(last), links.broken.__getitem__):
        run = list(group)
        if not is_broken:
            continue
        if len(run) > 1:
            strays += run[1:]
        elif run == [0]:
            strays.append(0)
        elif run == [last - 1]:
            strays.append(last)
    return strays


def _stray_pulses(links: Links, sample: Stretch) -> Finding | None:
    numbers = sample.plane.numbers[1]
    strays = numbers[_strays(links)]
    if not 0 < len(strays) <= _MOST_STRAYS * len(numbers):
        return None
    flag = setting("pulses", listed(np.setdiff1d(numbers, strays)))
    return Finding(
        "pulse",
        f"The clutter does not run on through {named('pulse', strays.tolist())}, as when another radar hits.",
        f"The search does without, as {flag} would.",
        f"Estimates that take the pulses for alike lose SCNR by it. Give {flag}.",
        leaving_out(PULSES, strays),
    )


def _retimed(times: Array, stretch: Stretch) -> Stretch:
    geometry = replace(stretch.plane.geometry, pulse_times=times)
    return replace(stretch, plane=replace(stretch.plane, geometry=geometry))


def _true_times(links: Links, sample: Stretch) -> tuple[Array, list[int]]:
    """Return the times of all pulses as the clutter shows them, and the pulses after which those given are wrong."""
    geometry = sample.plane.geometry
    numbers = sample.plane.numbers[1]
    times = geometry.times.astype(float)
    wrong_after = []
    skips_a_pulse = np.isclose(links.steps, 2 * links.usual_step)  # Where a copy was left out, none need be lost.
    for link in np.flatnonzero(links.broken | skips_a_pulse)[:_MOST_GAPS]:
        step = links.true_step(link)
        if step is not None and not np.isclose(step, links.steps[link]):
            first_moved = list(geometry.pulses).index(numbers[link + 1])
            times[first_moved:] += step - links.steps[link]
            wrong_after.append(int(numbers[link]))
    return times, wrong_after


def _lost_pulses(links: Links, sample: Stretch) -> Finding | None:
    times, wrong_after = _true_times(links, sample)
    if not wrong_after:
        return None
    in_use = sample.plane.numbers[1]
    flags = setting("pulse_times", listed(times[sample.plane.pulses]))
    if len(in_use) < len(times):
        flags = f"{setting('pulses', listed(in_use))} {flags}"
    return Finding(
        "timing",
        f"The pulses are out of step after {named('pulse', wrong_after)}: one was lost or repeated there.",
        f"The search allows for it, as {flags} would.",
        f"Steering vectors are wrong without {flags}.",
        partial(_retimed, times),
        only_in_beams=True,
    )


def _unexplained_breaks(links: Links, sample: Stretch) -> Finding | None:
    if not links.broken.any():
        return None
    before_a_break = sample.plane.numbers[1][:-1][links.broken]
    return Finding(
        "timing",
        f"The pulses are out of step after {named('pulse', before_a_break.tolist())}.",
        "The list may lack weak movers, and show strong ones twice. If the pulses are staggered, give "
        f"{setting('pulse_times')}; else keep a run of sound ones with {setting('pulses')}.",
    )


def _rephased(phasors: Array, stretch: Stretch) -> Stretch:
    cube = stretch.cube * phasors[stretch.plane.pulses, None]
    return replace(stretch, X=cube.reshape(stretch.X.shape))


def _phase_noise(links: Links, sample: Stretch) -> Finding | None:
    sound = links.regular & ~links.broken
    mean_phasor = links.fit.phasors[sound].sum()
    turns = np.where(sound, np.angle(links.fit.phasors * mean_phasor.conj()), 0)
    variance = np.mean(turns[sound] ** 2)
    variance_by_chance = links.fit.variances[sound].mean() / sample.response.bandwidth
    is_measurable = variance_by_chance < _VAGUE**2
    if not (is_measurable and variance > max(_JITTER * variance_by_chance, _LEAST_JITTER**2)):
        return None
    times = sample.plane.times
    phases = np.r_[0, np.cumsum(turns)]
    phases -= np.polyval(np.polyfit(times, phases, 1), times)  # A slope would be a Doppler.
    phasors = np.ones(len(sample.plane.geometry.pulses), complex)
    phasors[sample.plane.pulses] = np.exp(1j * phases)
    return Finding(
        "phase",
        f"The pulses differ in phase, by {np.degrees(phases.std()):.2g} degrees RMS.",
        "The search corrects that, which keeps a strong echo to one row.",
        remedy=partial(_rephased, phasors),
        distortion=Mixing(PULSES, np.diag(phasors.conj())),
    )


def out_of_step(sample: Stretch) -> Iterator[Finding]:
    """Test the pulses for each defect in turn, on the sample as the remedies so far leave it."""
    links: Links | None = None
    for test in (_stray_pulses, _lost_pulses, _unexplained_breaks, _phase_noise):
        if links is None:
            links = Links(sample)
        if not links.testable:
            return
        finding = test(links, sample)
        if finding is None:
            continue
        if shared_phase(sample) > _ONE_DRAW:  # Two echoes beat against each other, and no other draw evens that out.
            return
        yield finding
        if finding.remedy is not None:
            sample = finding.remedy(sample)
            links = None


def along_the_pulses(sample: Stretch) -> Iterator[Finding]:
    """Find a canceller or a lost dimension, and then pulses that are out of step."""
    for test in (canceller, partial(null_space, PULSES)):
        for finding in list(test(sample)):
            yield finding
            # Undoing two stages leaves a trend over the pulses, so that their links differ though none is broken.
            if isinstance(finding.distortion, Canceller) and finding.distortion.stages > 1:
                return
            if finding.remedy is not None:
                sample = finding.remedy(sample)
    yield from out_of_step(sample)
