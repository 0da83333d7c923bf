"""I and Q that are not a pair. The samples then hold their own mirror image, and E[x²] is not zero."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.distortions import Imbalance
from stapcov.examination.findings import Finding, named
from stapcov.support.linalg import Array, decibels, power

_REAL = 0.999
_SIGNIFICANT = 20.0  # The squared mean over its variance. Chance reaches that once in e²⁰ times.
_FEWEST_BINS = 48


def _balanced(images: Array, stretch: Stretch) -> Stretch:
    cube = stretch.cube - images[stretch.plane.channels, None, None] * stretch.cube.conj()
    return replace(stretch, X=cube.reshape(stretch.X.shape))


def _significant_mean(values: Array, bandwidth: float) -> Array:
    """Along the last axis, and else 0."""
    mean = values.mean(axis=-1)
    return mean * (power(mean) * values.shape[-1] * bandwidth > _SIGNIFICANT * values.var(axis=-1))


def imbalance(sample: Stretch) -> Iterator[Finding]:
    plane, unit = sample.plane, sample.unit
    squares, powers = np.einsum("cnb,cnb->cb", unit, unit), power(unit).mean(axis=2).sum(axis=1)
    if unit.size > 16 * len(unit) and (real := np.abs(squares.mean(axis=1)) > _REAL * powers).any():
        where = "" if real.all() else f" in {named('channel', plane.numbers[0][real].tolist())}"
        remedy = "Save both I and Q, or check --axes and --raw."
        yield Finding(
            "real",
            f"The samples are real{where}: they have no imaginary part of their own.",
            f"The list may show each mover's mirror image too, and lack those under the ground's. {remedy}",
            f"The clutter and its mirror image must both be cancelled, which costs SCNR. {remedy}",
        )
        return
    if unit.shape[2] < _FEWEST_BINS:
        return
    ratios, bandwidth = squares / powers[:, None], sample.response.bandwidth
    common = _significant_mean(ratios.mean(axis=0), bandwidth)
    circularity = common + _significant_mean(ratios - common, bandwidth)
    if circularity.any():
        images = np.zeros(len(plane.geometry.channels), complex)
        images[plane.channels] = circularity / (1 + np.sqrt(np.maximum(1 - power(circularity), 1e-3)))
        yield Finding(
            "iq",
            f"I and Q are out of balance, so echoes have images of up to {decibels(power(images).max()):.0f} dB.",
            "The search balances them.",
            remedy=partial(_balanced, images),
            distortion=Imbalance(images),
        )
