"""What the range bins show of the pulse: that it is oversampled, or not compressed."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.examination.findings import Finding
from stapcov.examination.windows import Windows
from stapcov.support.linalg import Array, power, single_power

_CORRELATED = 0.6  # The bandwidth, over the sample rate, under which K bins are far fewer snapshots.
_FEWEST_BINS, _BEAMS, _SMOOTH = 96, 4, 32
_UNEVEN = 2.5  # A beam's loudest run of bins over its lower quartile. Noise reaches about 2.
# A peak must exceed its beam's mean, which noise does once in e²⁵ times, and its height before compression.
_PEAK, _GAIN = 25.0, 4.0
# In samples of delay for a unit of frequency. A step of 8% leaves a chirp at least 25 of its gain.
_SWEEPS = 12 * 1.08 ** np.arange(56)


def correlated(sample: Stretch) -> Iterator[Finding]:
    if sample.response.bandwidth <= _CORRELATED:
        bins = sample.response.bins_a_snapshot
        yield Finding(
            "oversampled",
            f"Neighbouring range bins are correlated: about {bins:.1f} of them make one independent snapshot.",
            "The search allows for it.",
            "Raise --K by that factor, or decimate over range.",
            is_defect=False,
        )


def _uneven_beams(sample: Stretch) -> Array:
    """(beams, bins): those in which a long echo may lie, once the clutter is cancelled."""
    part = sample.keeping(*(np.arange(size) < most for size, most in zip(sample.plane.shape, (8, 32), strict=True)))
    X = part.X / np.median(part.sizes[part.present])
    solved = Banded(Windows(part).whitener).solve(X).reshape(part.cube.shape).astype(np.complex64)
    beams = scipy.fft.fft2(solved, axes=(0, 1)).reshape(X.shape)
    powers = power(beams)
    smooth = uniform_filter1d(powers, _SMOOTH)[:, :: _SMOOTH // 2]
    contrast = smooth.max(axis=1) / (np.sort(smooth)[:, smooth.shape[1] // 4] + 1e-30)
    contrast *= (contrast > _UNEVEN) & (powers.max(axis=1) < _PEAK * powers.mean(axis=1))
    # Raw samples are oversampled as a rule, so then it is worth a longer look.
    alike = abs(np.vdot(X[:, :-1], X[:, 1:])) > 0.3 * np.vdot(X, X).real
    chosen = np.argsort(-contrast)[: _BEAMS * (8 if alike else 1)]
    return beams[chosen[contrast[chosen] > 0]]


def uncompressed(sample: Stretch) -> Iterator[Finding]:
    """A chirp's echo becomes a peak under the right quadratic phase, and no compressed echo does."""
    if sample.present.sum() < _FEWEST_BINS or not len(beams := _uneven_beams(sample)):
        return
    size, sweeps = scipy.fft.next_fast_len(3 * beams.shape[1] // 2), np.r_[_SWEEPS, -_SWEEPS]
    phases = (np.pi * np.outer(sweeps, scipy.fft.fftfreq(size) ** 2)).astype("f4")
    filters = np.cos(phases) + 1j * np.sin(phases)
    peaks = single_power(scipy.fft.ifft(scipy.fft.fft(beams, size)[:, None] * filters)).max(axis=2)
    gains = peaks / power(beams).max(axis=1, keepdims=True) * (peaks > _PEAK * power(beams).mean(axis=1, keepdims=True))
    if gains.max() > _GAIN:
        sweep, flag = sweeps[gains.max(axis=0).argmax()], "--compress lfm:bandwidth=HZ,duration=S,rate=HZ"
        yield Finding(
            "uncompressed",
            f"The cube looks uncompressed: its echoes are {'rising' if sweep > 0 else 'falling'} chirps, with a "
            f"duration over bandwidth of about {abs(sweep):.0f} / rate^2.",
            f"The list lacks most movers without {flag}.",
            f"Most movers stay hidden without {flag}.",
            only_in_beams=True,
        )
