"""Carriers and DC offsets: the same snapshot in every range bin, but for a phase that turns evenly."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter

from stapcov.detection.types import Stretch
from stapcov.examination.findings import Finding
from stapcov.support.linalg import Array, decibels, energies, power

IF_DECHIRPED = "If the samples are dechirped sweeps, give --compress fmcw."

_LINE = 25.0  # Over the spectrum around it. An exponential variable reaches that once in 2²⁵ times.
_STEADY = 0.6  # The median bin's part of the line, over the mean bin's. A road is in too few bins to reach it.
_ELEMENTS, _FEWEST_BINS, _MOST = 32, 48, 4


def _carrier(stretch: Stretch) -> Array | None:
    """The strongest one's phasor in each bin."""
    bins, rows = np.arange(len(stretch.present)), slice(None, None, len(stretch.X) // _ELEMENTS | 1)
    if stretch.present.sum() < _FEWEST_BINS:
        return None
    Z = stretch.X[rows] / np.maximum(stretch.sizes, np.median(stretch.sizes))
    spectrum = power(scipy.fft.fft(Z, size := scipy.fft.next_fast_len(2 * len(bins)))).sum(axis=0)
    lines = spectrum * (spectrum > _LINE * median_filter(spectrum, 41, mode="wrap"))
    if not lines.any():
        return None
    frequency = lines.argmax() / size
    for reach in np.divide((0.5, 0.1, 0.01), size):
        turns = np.exp(-2j * np.pi * np.outer(bins, frequency + reach * np.arange(-1, 2)))
        below, here, above = energies(Z @ turns)
        frequency += reach * np.clip((above - below) / (2 * (2 * here - above - below) + 1e-300), -2, 2)
    phasors = np.exp(2j * np.pi * frequency * bins) * stretch.present
    parts = ((Z @ phasors.conj()).conj() @ Z * phasors.conj()).real[stretch.present]
    return phasors if np.median(parts) > _STEADY * parts.mean() else None


def without_carriers(stretch: Stretch) -> Stretch:
    for _ in range(_MOST):
        if (phasors := _carrier(stretch)) is None:
            break
        basis = np.linalg.qr(phasors[:, None] * np.vander(np.arange(len(phasors)), 2))[0]  # A ramp mends its frequency.
        stretch = replace(stretch, X=(stretch.X - stretch.X @ basis.conj() @ basis.T) * stretch.present)
    return stretch


def carriers(sample: Stretch) -> Iterator[Finding]:
    if (phasors := _carrier(sample)) is None:
        return
    count, rest = sample.present.sum(), energies(without_carriers(sample).X).sum()
    size, is_offset = decibels(energies(sample.X).sum() / (rest + 1e-300) - 1), abs(phasors.sum()) > 0.9 * count
    hint = "" if is_offset else f" {IF_DECHIRPED}"
    yield Finding(
        "carrier",
        f"{'A DC offset' if is_offset else 'A carrier'} runs through the range bins, at {size:+.0f} dB to the rest.",
        f"The search subtracts it.{hint}",
        remedy=without_carriers,
    )
