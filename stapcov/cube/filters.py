"""What can be done to a cube as it is read: convolution, added noise and pulse compression.

Each works on fixed blocks of range, so a sample is the same to the last bit whichever bins are read.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import lru_cache, partial

import numpy as np
import scipy.fft

from stapcov.cube.samples import Samples
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array, complex_normal, power
from stapcov.support.options import HERTZ, SECONDS, SIGNED_HERTZ, build_options, option, split_options
from stapcov.support.spelling import setting

_BLOCK = 256


@dataclass(frozen=True)
class _Chirp:
    bandwidth: float | None = option(None, SIGNED_HERTZ, "Hz; negative for a falling chirp")
    duration: float | None = option(None, SECONDS, "Seconds")
    rate: float | None = option(None, HERTZ, "Samples a second")


def chirp(spec: str, most_samples: int) -> Array:
    """The samples of ``lfm:bandwidth=...,duration=...,rate=...``, centred on 0 Hz."""
    values = astuple(build_options(_Chirp, "lfm", split_options(spec.partition(":")[2], spec)))
    if None in values:
        raise UsageError("a chirp needs three values, as in lfm:bandwidth=5e5,duration=1e-4,rate=1e6.")
    bandwidth, duration, rate = values
    if abs(bandwidth) > rate or duration * rate < 1:
        raise UsageError(
            f"'{spec}' cannot be sampled: the rate must be at least the bandwidth and 1/duration. "
            "The units are Hz and seconds."
        )
    if duration * rate > most_samples + 0.5:
        raise StapcovError(
            f"the chirp has {duration * rate:.0f} samples, more than the {most_samples} range bins. "
            "The units are Hz and seconds."
        )
    samples = round(duration * rate)
    time = (np.arange(samples) - (samples - 1) / 2) / rate
    return np.exp(1j * np.pi * bandwidth / duration * time**2)


def chirp_rate(waveform: object) -> float | None:
    """The sample rate that a waveform states, if it is a chirp."""
    name, _, rest = str(waveform).partition(":")
    return build_options(_Chirp, "lfm", split_options(rest, str(waveform))).rate if name.lower() == "lfm" else None


def _by_blocks(bins: slice, size: int, make: Callable[[int], Array]) -> Array:
    first = bins.start - bins.start % size
    blocks = [make(start) for start in range(first, bins.stop, size)]
    return np.concatenate(blocks, axis=-1)[..., bins.start - first : bins.stop - first]


def _padded(source: Samples, start: int, stop: int) -> Array:
    """Read some bins in double precision, with zeros for those beyond the cube's ends."""
    inside = slice(max(start, 0), min(stop, source.bins))
    samples = np.zeros((len(source.channels), len(source.pulses), stop - start), complex)
    samples[..., inside.start - start : inside.stop - start] = source.read(inside)
    return samples


def _filtered(source: Samples, taps: Array, lead: int, length: int) -> Samples:
    """Filter by overlap-save. Output bin r is the convolution of `taps` with the input bins from r − lead on."""
    size = _BLOCK * math.ceil(len(taps) / _BLOCK)
    overlap = len(taps) - 1
    response = scipy.fft.fft(taps, scipy.fft.next_fast_len(size + overlap))

    @lru_cache(maxsize=1)  # Reads move up through the cube, and the next often starts in the last one's last block.
    def block(first: int) -> Array:
        samples = _padded(source, first - lead, first - lead + size + overlap)
        bad = ~np.isfinite(samples)
        nonzero = samples != 0
        samples[bad] = 0
        spectrum = scipy.fft.fft(samples, len(response))
        spectrum *= response
        out = scipy.fft.ifft(spectrum, overwrite_x=True)[..., overlap : overlap + size]
        # The FFT would smear a NaN, or its own rounding, over bins that no such sample reaches.
        if not nonzero.all():
            out[_count_in_reach(nonzero, len(taps)) == 0] = 0
        if bad.any():
            out[_count_in_reach(bad, len(taps)) > 0] = np.nan
        return out

    return replace(source, bins=length, read=partial(_by_blocks, size=size, make=block))


def _count_in_reach(marks: Array, reach: int) -> Array:
    running = np.cumsum(np.pad(marks, [(0, 0), (0, 0), (1, 0)]), axis=-1, dtype=np.int32)
    return running[..., reach:] - running[..., :-reach]


def convolved(source: Samples, waveform: Array) -> Samples:
    """Returns from impulse responses: the full convolution, so the echo of tap r starts at bin r."""
    length = source.bins + len(waveform) - 1
    return _filtered(source, waveform, len(waveform) - 1, length)


def compressed(source: Samples, waveform: Array) -> Samples:
    """The matched filter, of unit energy so that white noise keeps its power. Whole overlaps only."""
    length = source.bins - len(waveform) + 1
    if length < 1:
        raise StapcovError(
            f"the waveform has {len(waveform)} samples, more than the {source.bins} range bins. "
            f"Check {setting('compress')} and {setting('axes')}."
        )
    taps = waveform[::-1].conj() / np.sqrt(power(waveform).sum())
    return _filtered(source, taps, 0, length)


def with_noise(source: Samples, noise_power: float, seed: int, cpi: int) -> Samples:
    def read(bins: slice) -> Array:
        def make(start: int) -> Array:
            of_the_cpi = (cpi,) if cpi else ()  # The first CPI gets the noise of a lone cube.
            keys = ((channel, start // _BLOCK, *of_the_cpi) for channel in source.channels)
            streams = (np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)) for key in keys)
            return np.array(
                [complex_normal(rng, max(source.pulses) + 1, _BLOCK)[list(source.pulses)] for rng in streams]
            )

        return source.read(bins) + np.sqrt(noise_power) * _by_blocks(bins, _BLOCK, make)

    return replace(source, read=read)
