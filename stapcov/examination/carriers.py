"""Carriers and DC offsets: the same snapshot in every range bin, but for a phase that turns evenly."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter

from stapcov.detection.types import Stretch
from stapcov.examination.findings import Finding
from stapcov.support.linalg import Array, adjoint, decibels, energies, power
from stapcov.support.spelling import setting

_LINE = 25.0  # Over the spectrum around it. An exponential variable reaches that once in 2²⁵ times.
_AROUND = 41  # The points of the spectrum that a line is compared with: ten resolution cells a side.
_FEWEST_BINS = 48  # Their spectrum has about twice as many points as that.
_IN_MOST_BINS = 0.6  # The median bin's part of the line, over the mean bin's. A road is in too few bins to reach it.
_RUNS = 6  # Of bins. A carrier has one amplitude in all of them.
_FADED = 1 / 3  # The weakest run's amplitude over the strongest's. Sidelobes of 1/distance give 1/5 at the most.
_SIGNIFICANT = 5.0  # Standard errors between two runs.
_ELEMENTS = 32  # Of a snapshot. A carrier shows in a few as well as in all.
_STEPS = (0.5, 0.1, 0.01)  # In points of the spectrum: the ever finer parabolas that refine a frequency.
_MOST_CARRIERS = 4
_REWEIGHTINGS = 3  # The first weighs bins by their power, carrier and all, and the later ones by what is left.
_AT_ZERO = 0.9  # The mean phasor of an offset, whose phase hardly turns over the stretch.


def if_dechirped() -> str:
    return f"If the samples are dechirped sweeps, give {setting('compress', 'fmcw')}."


def _refined(Z: Array, frequency: float, step: float) -> float:
    """Move a frequency to the top of the parabola through the line's power at it, and a `step` to each side."""
    trials = frequency + step * np.array([-1, 0, 1])
    cycles = np.outer(np.arange(Z.shape[1]), trials)
    below, here, above = energies(Z @ np.exp(-2j * np.pi * cycles))
    curvature = 2 * here - above - below
    steps_to_the_top = (above - below) / (2 * curvature + 1e-300)
    return float(frequency + step * np.clip(steps_to_the_top, -2, 2))


def _strongest_line(Z: Array) -> float | None:
    """Return the frequency, in cycles a bin, of the strongest line in the spectrum of (elements, bins) over range."""
    size = scipy.fft.next_fast_len(2 * Z.shape[1])
    spectrum = power(scipy.fft.fft(Z, size)).sum(axis=0)
    is_line = spectrum > _LINE * median_filter(spectrum, _AROUND, mode="wrap")
    if not is_line.any():
        return None
    frequency = float(np.where(is_line, spectrum, 0).argmax() / size)
    for step in _STEPS:
        frequency = _refined(Z, frequency, step / size)
    return frequency


def _fades(amplitudes: Array) -> bool:
    """Whether a line's complex amplitudes fall away over range, as the far sidelobes of a strong echo do."""
    runs = np.array_split(amplitudes, _RUNS)
    levels = np.array([np.hypot(np.median(run.real), np.median(run.imag)) for run in runs])
    # For normal variables the median step between neighbours is about their standard deviation.
    deviation = np.median(np.abs(np.diff(amplitudes.real)))
    standard_error = deviation * np.sqrt(np.pi / len(runs[0]))  # Of the difference of two medians.
    is_significant = np.ptp(levels) > _SIGNIFICANT * standard_error
    return bool(is_significant and levels.min() < _FADED * levels.max())


def _carrier(stretch: Stretch) -> Array | None:
    """Return the strongest carrier's phasor in each bin, or None if there is no carrier."""
    if stretch.present.sum() < _FEWEST_BINS:
        return None
    step = (len(stretch.X) // _ELEMENTS) | 1  # An odd step meets different pulses in each channel.
    # Loud bins are scaled down, so that one echo does not bury the line.
    scales = np.maximum(stretch.sizes, np.median(stretch.sizes))
    Z = stretch.X[::step] / scales
    frequency = _strongest_line(Z)
    if frequency is None:
        return None
    phasors = np.where(stretch.present, np.exp(2j * np.pi * frequency * np.arange(Z.shape[1])), 0)
    snapshot = Z @ phasors.conj()
    amplitudes = (snapshot.conj() @ Z * phasors.conj())[stretch.present]
    is_in_most_bins = np.median(amplitudes.real) > _IN_MOST_BINS * amplitudes.real.mean()
    if is_in_most_bins and not _fades(amplitudes * scales[stretch.present]):
        return phasors
    return None


def _robust_fit(stretch: Stretch, shapes: Array) -> Array:
    """Fit each element of a stretch by a sum of (shapes, bins), and return that fit.

    A loud bin counts for no more than the median one. Plain least squares would take up a share of a strong echo,
    and spread it over all bins.
    """
    misfits = energies(stretch.X)
    for _ in range(_REWEIGHTINGS):
        usual = np.median(misfits[stretch.present])
        weights = np.ones(len(misfits))
        weights[misfits > usual] = usual / misfits[misfits > usual]
        projector = adjoint(shapes * weights)
        fitted = stretch.X @ projector @ np.linalg.pinv(shapes @ projector) @ shapes
        misfits = energies(stretch.X - fitted)
    return fitted


def without_carriers(stretch: Stretch) -> Stretch:
    """Subtract the carriers of a stretch, strongest first."""
    for _ in range(_MOST_CARRIERS):
        phasors = _carrier(stretch)
        if phasors is None:
            break
        # A ramp beside the carrier takes up what error its frequency still has.
        ramp = phasors * np.linspace(-1, 1, len(phasors))
        fitted = _robust_fit(stretch, np.stack([phasors, ramp]))
        stretch = replace(stretch, X=np.where(stretch.present, stretch.X - fitted, 0))
    return stretch


def carriers(sample: Stretch) -> Iterator[Finding]:
    """Find a carrier or a DC offset."""
    phasors = _carrier(sample)
    if phasors is None:
        return
    total = energies(sample.X).sum()
    rest = energies(without_carriers(sample).X).sum()
    level = f"at {decibels(total / (rest + 1e-300) - 1):+.0f} dB to the rest"
    if abs(phasors.sum()) > _AT_ZERO * sample.present.sum():
        subject, advice = "A DC offset", "The search subtracts it."
    else:
        subject, advice = "A carrier", f"The search subtracts it. {if_dechirped()}"
    yield Finding("carrier", f"{subject} runs through the range bins, {level}.", advice, remedy=without_carriers)
