"""What can be done to a cube as it is read: convolution, added noise and pulse compression.

Each works on fixed blocks of range, so a sample is the same to the last bit whichever bins are read.
"""

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace

import numpy as np

from stapcov.cube.samples import Samples
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array, complex_normal, power
from stapcov.support.options import HERTZ, SECONDS, SIGNED_HERTZ, build_options, option, split_options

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


def _filtered(source: Samples, taps: Array, lead: int, length: int) -> Samples:
    """Output bin r is the convolution of `taps` with the input bins from r − lead on."""
    size = _BLOCK * -(-len(taps) // _BLOCK)
    response = np.fft.fft(taps, 2 * size)

    def read(bins: slice) -> Array:
        # One read serves all blocks.
        start = bins.start - bins.start % size - lead
        stop = bins.stop + -bins.stop % size + len(taps) - 1 - lead
        inside = slice(max(start, 0), min(stop, source.bins))
        padding = [(0, 0), (0, 0), (inside.start - start, stop - inside.stop)]
        samples = np.pad(source.read(inside).astype(complex), padding)

        def make(first: int) -> Array:
            part = samples[..., first - lead - start :][..., : size + len(taps) - 1]
            finite = np.isfinite(part)
            out = np.fft.ifft(np.fft.fft(np.where(finite, part, 0), 2 * size) * response)[..., len(taps) - 1 :][
                ..., :size
            ]
            # The FFT would smear a NaN, or its own rounding, over bins that no such sample reaches.
            out[_count_in_reach(part != 0, len(taps)) == 0] = 0
            if not finite.all():
                out[_count_in_reach(~finite, len(taps)) > 0] = np.nan
            return out

        return _by_blocks(bins, size, make)

    return replace(source, bins=length, read=read)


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
            "Check --compress and --axes."
        )
    taps = waveform[::-1].conj() / np.sqrt(power(waveform).sum())
    return _filtered(source, taps, 0, length)


def with_noise(source: Samples, noise_power: float, seed: int, cpi: int) -> Samples:
    def read(bins: slice) -> Array:
        def make(start: int) -> Array:
            keys = ((channel, start // _BLOCK, *[cpi] * bool(cpi)) for channel in source.channels)
            streams = (np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)) for key in keys)
            return np.array(
                [complex_normal(rng, max(source.pulses) + 1, _BLOCK)[list(source.pulses)] for rng in streams]
            )

        return source.read(bins) + np.sqrt(noise_power) * _by_blocks(bins, _BLOCK, make)

    return replace(source, read=read)
