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
from stapcov.examination.windows import Windows
from stapcov.support.linalg import Array, adjoint, complex_normal, outer_sum, power

_LOST = 0.01  # A direction with this share of the noise power has been taken out.
# The noise that fills such a direction, over the real noise. The filter then nulls it in the steering vectors too.
_LOUD = 1e4
_SPOILS = "Estimates take that direction for free of noise, so their noise power and their scores may be far off."


def _noise(stretch: Stretch, *shape: int) -> Array:
    return complex_normal(np.random.default_rng(stretch.first_bin), *shape)


def _correlation(covariance: Array) -> Array:
    return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()).real)


def _without(axis: int, numbers: Array, stretch: Stretch) -> Stretch:
    masks = [~np.isin(own, numbers) | (index != axis) for index, own in enumerate(stretch.plane.numbers)]
    return stretch.keeping(*masks) if masks[axis].any() else stretch


def leaving_out(axis: int, numbers: Array) -> partial[Stretch]:
    """The remedy that does without those channels (axis 0) or pulses (axis 1)."""
    return partial(_without, axis, numbers)


def _focus(sample: Stretch) -> float:
    """The share of its power that the best beam of each Doppler takes up."""
    cross, beams = sample.spectra.cross, sample.plane.beams.spatial
    return (beams.conj() * (cross @ beams)).real.sum(axis=1).max(axis=1).sum() / np.einsum("fcc->", cross).real


def copies(axis: int, sample: Stretch) -> Iterator[Finding]:
    noun, numbers = ("channel", "pulse")[axis], sample.plane.numbers[axis]
    alike = np.tril(power(_correlation(axis_covariance(sample.unit, axis))) > 1 - 1e3 * ROUNDING, -1)
    later = np.flatnonzero(alike.any(axis=1))
    if not len(later):
        return
    pairs = numbers[later], numbers[alike[later].argmax(axis=1)]
    if axis == 0 and len(later) == 1:  # The true one is that which fits its place in the array.
        first, second = (_focus(_without(0, each, sample)) for each in pairs)
        pairs = pairs[::-1] if second > 1.01 * first else pairs
    kept = np.setdiff1d(numbers, pairs[0])
    yield Finding(
        noun,
        f"{named(noun, pairs[0].tolist()).capitalize()} hold{'s' * (len(later) == 1)} a copy of "
        f"{named(noun, set(pairs[1].tolist()))}, so a dimension is lost.",
        f"The search leaves it out, as --{noun}s {listed(kept)} would.",
        f"{_SPOILS} Give --{noun}s {listed(kept)}.",
        leaving_out(axis, pairs[0]),
        distortion=copying(axis, numbers, *pairs, sample),
    )


def _drowned(axis: int, lost: Array, share: float, stretch: Stretch) -> Stretch:
    """`lost` are columns over all channels or pulses, and `share` is their power over a bin's mean."""
    own, cube = lost[(stretch.plane.channels, stretch.plane.pulses)[axis]], stretch.cube.swapaxes(0, 1 - axis)
    sizes = np.zeros(len(stretch.sizes))
    sizes[stretch.present] = median_filter(stretch.sizes[stretch.present], 33, mode="mirror") * np.sqrt(share)
    added = own @ _noise(stretch, len(cube), own.shape[1], len(sizes)) * sizes
    return replace(stretch, X=(cube + added).swapaxes(0, 1 - axis).reshape(stretch.X.shape))


def _loss(axis: int, nulls: Array, sample: Stretch) -> Finding:
    """For (channels or pulses in use, count) directions."""
    plane, (size, count), floors = sample.plane, nulls.shape, Windows(sample).spectrum[0]
    at_zero = axis == 1 and power(nulls.sum(axis=0)).sum() > 0.9 * size
    whole = np.zeros((len((plane.geometry.channels, plane.geometry.pulses)[axis]), count), complex)
    whole[(plane.channels, plane.pulses)[axis]], floors = nulls, floors[floors > ROUNDING * floors[-1]]
    return Finding(
        "dimension",
        "A dimension is lost at zero Doppler, as when the mean over the pulses is removed or a canceller applied."
        if at_zero
        else f"A dimension is lost: the {size} {('channels', 'pulses')[axis]} span only {size - count}.",
        f"The search is blind {'to that Doppler' if at_zero else 'in what is lost'}.",
        f"{_SPOILS} Use the samples from before that step.",
        partial(_drowned, axis, whole, _LOUD * float(floors[len(floors) // 4])),
        distortion=losing(axis, whole),
    )


def null_space(axis: int, sample: Stretch) -> Iterator[Finding]:
    windows = Windows(sample)
    if sample.unit.size >= 4 * sample.plane.shape[axis] ** 2 and windows.sample.shape[1] >= 2 * windows.size:
        values, vectors = np.linalg.eigh(axis_covariance(sample.unit, axis))
        floor = np.linalg.eigvalsh(outer_sum(windows.sample))[windows.size // 8] / windows.sample.shape[1]
        if 0 < (lost := values < (_LOST * floor if axis else ROUNDING * values[-1])).sum() < len(values):
            yield _loss(axis, vectors[:, lost], sample)


def _trends(pulses: int, count: int) -> Array:
    return np.linalg.qr(np.vander(np.arange(pulses), count))[0]


def _undone(stages: int, stretch: Stretch, then: Remedy | None = None) -> Stretch:
    """The samples from before a canceller, with white noise again, but for the trends that it has taken for good."""
    cube, trends = stretch.cube, _trends(stretch.plane.shape[1], stages)
    for _ in range(stages):
        cube = cube.cumsum(axis=1)
    stretch = replace(stretch, X=(cube - trends @ (trends.T @ cube)).reshape(stretch.X.shape))
    return then(stretch) if then else stretch


def canceller(sample: Stretch) -> Iterator[Finding]:
    """It leaves no null, but shapes even the noise, which the quietest direction of the array shows at each Doppler."""
    plane, unit = sample.plane, sample.unit[..., :128]
    if len(plane.times) < 6 or unit.shape[2] < 4 * len(unit) or np.ptp(np.diff(plane.times)):
        return
    filters = plane.temporal(np.array([0, 0.14, -0.14, 0.3, -0.3, 0.5])) * np.hanning(len(plane.times) + 2)[1:-1, None]
    outputs = (adjoint(filters) @ unit).swapaxes(0, 1)
    floors = np.linalg.eigvalsh(outputs @ adjoint(outputs))[:, 0]
    zero, near, far, fastest = floors[0], floors[1:3], floors[3:5], floors[5]
    # Two pulses give 4 sin²(πf): 0, 0.7, 2.6 and 4. Three give its square. What is left of the ground may add to these.
    if 0.3 * fastest < far.min() <= far.max() < 1.1 * fastest and (
        zero < 0.1 * far.min() or near.max() < far.min() / 2
    ):
        stages = 1 + bool(far.mean() < 0.53 * fastest)
        found = _loss(1, _trends(len(plane.times), stages), _undone(stages, sample))
        remedy = partial(_undone, stages, then=found.remedy)
        yield replace(found, remedy=remedy, distortion=Canceller.seen_in(sample, stages))
