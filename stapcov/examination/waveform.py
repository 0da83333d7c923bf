"""What the range bins show of the pulse: that it is oversampled, or not compressed.

A chirp is described by its sweep: the samples of delay for a unit of frequency, in cycles a sample. That is
duration / bandwidth x rate², and is positive for a rising chirp.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.examination.findings import Finding
from stapcov.examination.windows import PulseWindows, first_of
from stapcov.support.linalg import Array, power, single_power
from stapcov.support.spelling import setting

_CORRELATED = 0.6  # The bandwidth, over the sample rate, under which K bins are far fewer snapshots.

_FEWEST_BINS = 96  # Three runs of bins, so that one can stand out.
_RUN = 32  # Bins. A beam's power is averaged over runs about as long as a short chirp.
_PART = (8, 32)  # Channels and pulses: enough to cancel the clutter.
_UNEVEN = 2.5  # A beam's loudest run of bins over its lower quartile. Noise reaches about 2.
_BEAMS = 4  # The most uneven beams, which are tried.
_BEAMS_IF_OVERSAMPLED = 32  # Raw samples are oversampled as a rule, so then it is worth a longer look.
_OVERSAMPLED = 0.3  # The correlation of neighbouring bins: sinc(0.75).
_PEAK = 25.0  # A peak over its beam's mean. Noise reaches that once in e²⁵ times.
_GAIN = 4.0  # A peak over its height before compression: 6 dB.
_MIRRORED = 0.25  # The opposite sweep's peak over this one's. For a raw echo it is under 1 / _GAIN.
_RISING = 12 * 1.08 ** np.arange(56)  # The sweeps that are tried. A step of 8% leaves a chirp at least 25 of its gain.
_SWEEPS = np.r_[_RISING, -_RISING]
_SAME_SWEEP = 0.25  # The share by which two measures of one sweep may differ: about three steps.

_ANY_CHIRP = "lfm:bandwidth=HZ,duration=S,rate=HZ"


def correlated(sample: Stretch) -> Iterator[Finding]:
    """Find that range is oversampled."""
    if sample.response.bandwidth <= _CORRELATED:
        bins = sample.response.bins_a_snapshot
        yield Finding(
            "oversampled",
            f"Neighbouring range bins are correlated: about {bins:.1f} of them make one independent snapshot.",
            "The search allows for it.",
            f"Raise {setting('K')} by that factor, or decimate over range.",
            is_defect=False,
        )


def _uneven_beams(sample: Stretch) -> Array:
    """Cancel the clutter, and return the (beams, bins) outputs in which a long echo may lie."""
    part = first_of(sample, *_PART)
    X = part.X * (1 / np.median(part.sizes[part.present]))
    cancelled = Banded(PulseWindows(part).whitener).solve(X).reshape(part.cube.shape).astype(np.complex64)
    beams = scipy.fft.fft2(cancelled, axes=(0, 1), overwrite_x=True).reshape(X.shape)
    powers = power(beams)

    runs = uniform_filter1d(powers, _RUN)[:, :: _RUN // 2]
    lower_quartile = np.sort(runs)[:, runs.shape[1] // 4]
    contrast = runs.max(axis=1) / (lower_quartile + 1e-30)
    has_a_peak = powers.max(axis=1) >= _PEAK * powers.mean(axis=1)
    candidates = np.flatnonzero((contrast > _UNEVEN) & ~has_a_peak)

    neighbours_product = np.vecdot(X[:, :-1], X[:, 1:]).sum()
    is_oversampled = abs(neighbours_product) > _OVERSAMPLED * np.vdot(X, X).real
    count = _BEAMS_IF_OVERSAMPLED if is_oversampled else _BEAMS
    most_uneven_first = candidates[np.argsort(-contrast[candidates])]
    return beams[most_uneven_first[:count]]


@lru_cache(1)  # Every CPI of a flight needs the same.
def _matched_filters(size: int) -> Array:
    """Return the (sweeps, size) spectra of the filters that compress each of the `_SWEEPS`."""
    phases = np.pi * np.outer(_SWEEPS, scipy.fft.fftfreq(size) ** 2)
    return np.exp(1j * phases).astype(np.complex64)


def _compressed_peaks(signals: Array) -> Array:
    """Compress (signals, samples) with each of the `_SWEEPS`, and return the (signals, sweeps) peak powers."""
    size = scipy.fft.next_fast_len(3 * signals.shape[1] // 2)
    spectra = scipy.fft.fft(signals.astype(np.complex64), size)
    compressed = scipy.fft.ifft(spectra[:, None] * _matched_filters(size), overwrite_x=True)
    return single_power(compressed).max(axis=2)


@dataclass(frozen=True)
class Uncompressed(Finding):
    """The finding that echoes are chirps, of that `sweep`."""

    sweep: float = 0.0

    def after_compression(self, pulse: Array, is_the_files: bool) -> Finding:
        """Reword it for a cube that was compressed with `pulse`, which took its own sweep from the echoes'.

        `is_the_files` says that the file named that pulse, so that the user has no --compress to change.
        """
        pulse_sweep = _SWEEPS[_compressed_peaks(pulse[None] / np.abs(pulse).max()).argmax()]
        recorded_sweep = self.sweep + pulse_sweep
        if abs(recorded_sweep) < _SAME_SWEEP * abs(pulse_sweep):
            found = "The cube was compressed already: the matched filter has spread its echoes into chirps."
            remedy = f"Leave out {setting('compress')}."
        elif abs(recorded_sweep + pulse_sweep) < 2 * _SAME_SWEEP * abs(pulse_sweep):
            found = "The echoes sweep the other way than the waveform of the matched filter."
            remedy = f"Change the sign of its bandwidth, or give {setting('conjugate', True)}."
        else:
            found = "The echoes are still chirps after the matched filter, so its waveform does not fit them."
            remedy = f"Check the bandwidth, duration and rate of {setting('compress')}."
        if is_the_files:
            remedy = f"Mend the waveform that the file states, or give another with {setting('compress')}."
        return replace(
            self,
            found=found,
            in_search=f"The list lacks most movers. {remedy}",
            in_estimates=f"Most movers stay hidden. {remedy}",
        )


def uncompressed(sample: Stretch) -> Iterator[Finding]:
    """Find echoes that are chirps. Those become a peak under the right sweep, and no compressed echo does."""
    if sample.present.sum() < _FEWEST_BINS:
        return
    beams = _uneven_beams(sample)
    if not len(beams):
        return
    powers = power(beams)
    peaks = _compressed_peaks(beams)
    stands_out = peaks > _PEAK * powers.mean(axis=1, keepdims=True)
    gains = np.where(stands_out, peaks / powers.max(axis=1, keepdims=True), 0)
    # The far sidelobes of a compressed chirp are a rising and a falling chirp together. A raw echo is just one.
    rising_peaks, falling_peaks = np.split(peaks, 2, axis=1)
    opposite_peaks = np.hstack([falling_peaks, rising_peaks])
    gains[opposite_peaks > _MIRRORED * peaks] = 0
    if gains.max() > _GAIN:
        sweep = float(_SWEEPS[gains.max(axis=0).argmax()])
        yield Uncompressed(
            "uncompressed",
            f"The cube looks uncompressed: its echoes are {'rising' if sweep > 0 else 'falling'} chirps, with a "
            f"duration over bandwidth of about {abs(sweep):.0f} / rate^2.",
            f"The list lacks most movers without {setting('compress', _ANY_CHIRP)}.",
            f"Most movers stay hidden without {setting('compress', _ANY_CHIRP)}.",
            only_in_beams=True,
            sweep=sweep,
        )
