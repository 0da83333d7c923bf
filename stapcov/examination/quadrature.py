"""I and Q that are not a pair. The samples then hold their own mirror image, and E[x²] is not zero.

E[x²] / E[|x|²] is called the circularity. It is 0 for a sound channel, and 1 in size for real samples.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.coherence import shared_phase
from stapcov.examination.distortions import Imbalance
from stapcov.examination.findings import Finding, named
from stapcov.support.linalg import Array, decibels, power
from stapcov.support.spelling import setting

_REAL = 0.999  # A circularity that leaves Q 33 dB under I.
_FEWEST_SAMPLES = 16  # Of a channel. Fewer could lie on one line by chance.
_SIGNIFICANT = 20.0  # The squared mean over its variance. Chance reaches that once in e²⁰ times.
_FEWEST_BINS = 48  # Enough to know that variance.
_BY_CHANCE = 0.15  # A shared phase that so few bins of ground seldom reach: its mean is about 2 / bins.


def _balanced(images: Array, stretch: Stretch) -> Stretch:
    """Subtract from each channel its mirror image, of relative amplitude `images`."""
    cube = stretch.cube - images[stretch.plane.channels, None, None] * stretch.cube.conj()
    return replace(stretch, X=cube.reshape(stretch.X.shape))


def _significant_mean(values: Array, bandwidth: float) -> Array:
    """Return the mean over the bins, which are the last axis, or 0 where chance could give it."""
    mean = values.mean(axis=-1)
    independent_bins = values.shape[-1] * bandwidth
    is_significant = power(mean) * independent_bins > _SIGNIFICANT * values.var(axis=-1)
    return np.where(is_significant, mean, 0)


def _real_samples(sample: Stretch, is_real: Array) -> Finding:
    where = "" if is_real.all() else f" in {named('channel', sample.plane.numbers[0][is_real].tolist())}"
    remedy = f"Save both I and Q, or check {setting('axes')} and {setting('raw')}."
    return Finding(
        "real",
        f"The samples are real{where}: they have no imaginary part of their own.",
        f"The list may show each mover's mirror image too, and lack those under the ground's. {remedy}",
        f"The clutter and its mirror image must both be cancelled, which costs SCNR. {remedy}",
    )


def _image_amplitudes(circularity: Array) -> Array:
    """Solve circularity = 2a / (1 + |a|²) for the amplitude a of the image in x + a·conj(x)."""
    return circularity / (1 + np.sqrt(np.maximum(1 - power(circularity), 1 - _REAL)))


def imbalance(sample: Stretch) -> Iterator[Finding]:
    """Find channels whose I and Q differ in gain or are not at right angles, or that have only one of the two."""
    unit = sample.unit
    _, pulses, bins = unit.shape
    channel_powers = power(unit).mean(axis=2).sum(axis=1)
    by_bin = np.einsum("cnb,cnb->cb", unit, unit) / channel_powers[:, None]  # Its mean is the circularity.
    is_real = np.abs(by_bin.mean(axis=1)) > _REAL
    if pulses * bins > _FEWEST_SAMPLES and is_real.any():
        yield _real_samples(sample, is_real)
        return
    if bins < _FEWEST_BINS:
        return
    # What all channels share is measured on all, and so shows when it is too slight for one alone.
    bandwidth = sample.response.bandwidth
    common = _significant_mean(by_bin.mean(axis=0), bandwidth)
    circularity = common + _significant_mean(by_bin - common, bandwidth)
    if not circularity.any():
        return
    # An imbalance gives the bins a shared phase of the circularity squared. More than that is an echo's doing.
    if shared_phase(sample) > power(circularity).max() + _BY_CHANCE:
        return
    images = np.zeros(len(sample.plane.geometry.channels), complex)
    images[sample.plane.channels] = _image_amplitudes(circularity)
    yield Finding(
        "iq",
        f"I and Q are out of balance, so echoes have images of up to {decibels(power(images).max()):.0f} dB.",
        "The search balances them.",
        remedy=partial(_balanced, images),
        distortion=Imbalance(images),
    )
