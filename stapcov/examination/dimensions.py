"""Dimensions that the data has lost. An adaptive filter would find infinite gain in them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.lost import ROUNDING, axis_covariance
from stapcov.examination.distortions import Canceller, copying, losing
from stapcov.examination.findings import Finding, Remedy, listed, named
from stapcov.examination.windows import PulseWindows
from stapcov.support.linalg import Array, adjoint, complex_normal, outer_sum, power
from stapcov.support.spelling import setting

# The axes of a cube over which a dimension can be lost.
CHANNELS = 0
PULSES = 1
_NOUNS = ("channel", "pulse")
_SPOILS = "Estimates take that direction for free of noise, so their noise power and their scores may be far off."

_SAME = 1 - 1e3 * ROUNDING  # The squared correlation of a copy: all but 90 dB of it is the same.
_BETTER_FOCUS = 1.01  # The lead by which a channel fits its place better than its copy does. Chance gives less.
_LOST = 0.01  # A direction with this share of the noise power has been taken out.
_SAMPLES_A_DIMENSION = 4  # With fewer, eigenvalues near zero come by chance.
_AT_ZERO_DOPPLER = 0.9  # The share of a constant that the lost directions span, if the mean is among them.
# The noise that fills such a direction, over the real noise. The filter then nulls it in the steering vectors too.
_LOUD = 1e4
_RUNNING = 33  # Bins. That noise follows their median power, and so not one mover's.

# A canceller of two pulses passes 4 sin²(πf) of the noise: 0, 0.7, 2.6 and 4 at these Dopplers. One of three pulses
# passes the square of that. What is left of the ground may add to these.
_PROBES = np.array([0, 0.14, -0.14, 0.3, -0.3, 0.5])
_FAR_SHARES = (0.3, 1.1)  # The noise at ±0.3 over that at 0.5 lies between these for either canceller.
_TWO_STAGES = 0.53  # That share is 0.65 for one stage, and 0.43 for two. This lies midway.
_FEWEST_PULSES = 6  # Enough to tell those Dopplers apart.
_PROBED_BINS = 128  # Enough for the quietest direction of 32 channels.


def _without(axis: int, numbers: Array, stretch: Stretch) -> Stretch:
    """Leave out the channels or pulses with those numbers, unless the stretch has no others."""
    kept = [np.ones(size, bool) for size in stretch.plane.shape]
    kept[axis] = ~np.isin(stretch.plane.numbers[axis], numbers)
    return stretch.keeping(*kept) if kept[axis].any() else stretch


def leaving_out(axis: int, numbers: Array) -> Remedy:
    """Return the remedy that does without the channels or pulses with those numbers."""
    return partial(_without, axis, numbers)


def _focus(sample: Stretch) -> float:
    """Return the share of the sample's power that the best beam of each Doppler takes up."""
    cross = sample.spectra.cross
    beams = sample.plane.beams.spatial
    beam_powers = (beams.conj() * (cross @ beams)).real.sum(axis=1)
    return float(beam_powers.max(axis=1).sum() / np.einsum("fcc->", cross).real)


def _copies_and_originals(axis: int, sample: Stretch) -> tuple[Array, Array]:
    """Return the numbers of the channels or pulses that are copies, and of the one that each copies."""
    covariance = axis_covariance(sample.unit, axis)
    powers = covariance.diagonal().real
    equals_an_earlier = np.tril(power(covariance) / np.outer(powers, powers) > _SAME, -1)
    later = np.flatnonzero(equals_an_earlier.any(axis=1))
    earlier = equals_an_earlier[later].argmax(axis=1)
    copied, originals = sample.plane.numbers[axis][later], sample.plane.numbers[axis][earlier]
    if axis == CHANNELS and len(later) == 1:  # The true channel is that which fits its place in the array.
        focus_with_earlier = _focus(_without(CHANNELS, copied, sample))
        focus_with_later = _focus(_without(CHANNELS, originals, sample))
        if focus_with_later > _BETTER_FOCUS * focus_with_earlier:
            return originals, copied
    return copied, originals


def copies(axis: int, sample: Stretch) -> Iterator[Finding]:
    """Find channels or pulses that are a multiple of another."""
    copied, originals = _copies_and_originals(axis, sample)
    if not len(copied):
        return
    noun = _NOUNS[axis]
    numbers = sample.plane.numbers[axis]
    verb = "holds" if len(copied) == 1 else "hold"
    flag = setting(f"{noun}s", listed(np.setdiff1d(numbers, copied)))
    subject = named(noun, copied.tolist()).capitalize()
    yield Finding(
        noun,
        f"{subject} {verb} a copy of {named(noun, set(originals.tolist()))}, so a dimension is lost.",
        f"The search leaves it out, as {flag} would.",
        f"{_SPOILS} Give {flag}.",
        leaving_out(axis, copied),
        distortion=copying(axis, numbers, copied, originals, sample),
    )


def _drowned(axis: int, lost: Array, share: float, stretch: Stretch) -> Stretch:
    """Fill the `lost` directions, columns over all channels or pulses, with noise of `share` times a bin's power."""
    plane = stretch.plane
    directions = lost[plane.pulses if axis == PULSES else plane.channels]
    amplitudes = np.zeros(len(stretch.sizes))
    amplitudes[stretch.present] = median_filter(stretch.sizes[stretch.present], _RUNNING, mode="mirror")
    rng = np.random.default_rng(stretch.first_bin)
    noise = complex_normal(rng, plane.shape[1 - axis], directions.shape[1], len(amplitudes))
    added = directions @ noise * (np.sqrt(share) * amplitudes)
    if axis == CHANNELS:
        added = added.swapaxes(0, 1)
    return replace(stretch, X=stretch.X + added.reshape(stretch.X.shape))


def _relative_noise(sample: Stretch) -> float:
    """Estimate the noise power over a bin's, from the dimensions of its windows that are not lost."""
    eigenvalues = PulseWindows(sample).spectrum[0]
    eigenvalues = eigenvalues[eigenvalues > ROUNDING * eigenvalues[-1]]
    return float(eigenvalues[len(eigenvalues) // 4])


def _loss(axis: int, nulls: Array, sample: Stretch) -> Finding:
    """Describe lost directions, given as orthonormal columns over the channels or pulses in use."""
    plane = sample.plane
    size, count = nulls.shape
    if axis == CHANNELS:
        lost = np.zeros((len(plane.geometry.channels), count), complex)
        lost[plane.channels] = nulls
    else:
        lost = np.zeros((len(plane.geometry.pulses), count), complex)
        lost[plane.pulses] = nulls
    share_of_a_constant = power(nulls.sum(axis=0)).sum() / size
    if axis == PULSES and share_of_a_constant > _AT_ZERO_DOPPLER:
        found = (
            "A dimension is lost at zero Doppler, as when the mean over the pulses is removed or a canceller applied."
        )
        in_search = "The search is blind to that Doppler."
    else:
        found = f"A dimension is lost: the {size} {_NOUNS[axis]}s span only {size - count}."
        in_search = "The search is blind in what is lost."
    return Finding(
        "dimension",
        found,
        in_search,
        f"{_SPOILS} Use the samples from before that step.",
        partial(_drowned, axis, lost, _LOUD * _relative_noise(sample)),
        distortion=losing(axis, lost),
    )


def null_space(axis: int, sample: Stretch) -> Iterator[Finding]:
    """Find directions over the channels or the pulses that hold not even noise."""
    windows = PulseWindows(sample)
    size = sample.plane.shape[axis]
    window_count = windows.sample.shape[1]
    snapshot_count = sample.unit.size / size
    if snapshot_count < _SAMPLES_A_DIMENSION * size or window_count < 2 * windows.size:
        return
    eigenvalues, vectors = np.linalg.eigh(axis_covariance(sample.unit, axis))
    if axis == CHANNELS:  # Such a direction is lost in the windows too, so they show no noise floor to compare with.
        lost = eigenvalues < ROUNDING * eigenvalues[-1]
    else:
        floor = np.linalg.eigvalsh(outer_sum(windows.sample, 1 / window_count))[windows.size // 8]
        lost = eigenvalues < _LOST * floor
    if lost.any() and not lost.all():
        yield _loss(axis, vectors[:, lost], sample)


def _trends(pulses: int, count: int) -> Array:
    """Return orthonormal columns that span the polynomials of degree under `count`."""
    return np.linalg.qr(np.vander(np.arange(pulses), count))[0]


def _undone(stages: int, stretch: Stretch, then: Remedy | None = None) -> Stretch:
    """Undo a canceller, which makes the noise white again. The trends that it took out are gone for good."""
    cube = stretch.cube
    for _ in range(stages):
        cube = cube.cumsum(axis=1)
    trends = _trends(stretch.plane.shape[1], stages)
    cube = cube - trends @ (trends.T @ cube)
    stretch = replace(stretch, X=cube.reshape(stretch.X.shape))
    return then(stretch) if then else stretch


def _noise_by_doppler(sample: Stretch) -> Array:
    """Return the power in the array's quietest direction at each of the `_PROBES`."""
    taper = np.hanning(sample.plane.shape[1] + 2)[1:-1, None]
    filters = sample.plane.temporal(_PROBES) * taper
    outputs = (adjoint(filters) @ sample.unit[..., :_PROBED_BINS]).swapaxes(0, 1)
    return np.linalg.eigvalsh(outputs @ adjoint(outputs))[:, 0]


def _canceller_stages(sample: Stretch) -> int:
    """Count the stages of an MTI canceller, from how it shapes the noise. It is 0 if there is none."""
    channels, pulses, bins = sample.unit.shape
    is_staggered = len(np.unique(np.diff(sample.plane.times))) > 1
    if pulses < _FEWEST_PULSES or min(bins, _PROBED_BINS) < _SAMPLES_A_DIMENSION * channels or is_staggered:
        return 0
    floors = _noise_by_doppler(sample)
    zero = floors[0]
    near = floors[1:3]
    far = floors[3:5]
    fastest = floors[5]
    low, high = _FAR_SHARES
    rises_to_the_edge = low * fastest < far.min() and far.max() < high * fastest
    dips_at_zero = zero < far.min() / 10 or near.max() < far.min() / 2
    if not (rises_to_the_edge and dips_at_zero):
        return 0
    return 2 if far.mean() < _TWO_STAGES * fastest else 1


def canceller(sample: Stretch) -> Iterator[Finding]:
    """Find that an MTI canceller was applied. It leaves no null, but shapes even the noise."""
    stages = _canceller_stages(sample)
    if stages:
        finding = _loss(PULSES, _trends(sample.plane.shape[1], stages), _undone(stages, sample))
        remedy = partial(_undone, stages, then=finding.remedy)
        yield replace(finding, remedy=remedy, distortion=Canceller.seen_in(sample, stages))
