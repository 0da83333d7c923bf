"""Signs, in a few of its samples, that a cube is not read as it was meant."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from stapcov.cube.samples import Samples, chosen, fits_memory
from stapcov.cube.source import Source
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, power
from stapcov.support.spelling import setting

# The part that is read as a cube is opened. It is small, so that opening stays quick.
_CHANNELS = 3
_PULSES = 1024
_BINS = 64
_PULSES_FOR_LEVELS = 16

_FEWEST = 16  # Bins or pulses. Fewer may show any of these signs by chance.
_LOUD_PULSE = 3.0  # Over the median pulse, in power. Over 48 samples or more, noise stays under 2.
_STEADY = 0.6  # The correlation of neighbours in a tone that is at least twice as strong as its noise.


class Suspicion(NamedTuple):
    """A warning, and a word for what it is about."""

    kind: Literal["wrapped", "offset", "axes"]
    warning: str


def _middle(source: Source, samples: Samples) -> Array:
    """Read the first channels and pulses of some bins in the middle. It has no bins if they cannot be read."""
    centre = samples.bins // 2
    bins = slice(max(0, centre - _BINS // 2), min(samples.bins, centre + _BINS // 2))
    with suppress(StapcovError):  # It will come again if those samples are needed.
        if source.chunks and fits_memory(source, len(samples.channels) * len(samples.pulses)):
            return samples.read(bins)[:_CHANNELS, :_PULSES]  # Their chunks are then kept for what follows.
        channels, pulses = samples.channels[:_CHANNELS], samples.pulses[:_PULSES]
        return chosen(replace(source, chunks=None), channels, pulses, ExitStack()).read(bins)
    return np.empty((1, 1, 0))


def _wrapping_bits(block: Array) -> int | None:
    """Return the size of signed integers that were stored as unsigned, if the samples look so."""
    parts = np.stack([block.real, block.imag])
    if parts.min() < 0 or (parts != np.rint(parts)).any():
        return None
    bits = int(parts.max()).bit_length()
    if bits < 4:
        return None
    # Wrapped samples crowd both ends of their range, and offset ones its middle.
    quarter = 2.0 ** (bits - 2)
    low = np.mean(parts < quarter)
    high = np.mean(parts >= 3 * quarter)
    return bits if min(low, high) > 0.15 and low + high > 0.6 else None


def _offset(block: Array) -> complex | None:
    """Return a channel's mean, if most channels have a mean that exceeds their spread."""
    means = block.mean(axis=(1, 2))
    variances = power(block - means[:, None, None]).mean(axis=(1, 2))
    is_off = power(means) > variances
    return complex(means[is_off][0]) if is_off.mean() > 0.5 else None


def _echo_runs_along_range(block: Array) -> bool:
    """Whether a few pulses are loud, with a steady tone over the bins: an echo's Doppler, if the axes are swapped."""
    pulse_powers = power(block).mean(axis=(0, 2))
    if len(pulse_powers) < _FEWEST or pulse_powers.max() <= _LOUD_PULSE * np.median(pulse_powers):
        return False
    loudest = block[:, pulse_powers.argmax()]
    bin_powers = power(loudest).mean(axis=0)
    fills_the_bins = np.median(bin_powers) > bin_powers.mean() / 2
    correlation = abs(np.vdot(loudest[:, :-1], loudest[:, 1:])) / power(loudest).sum()
    return bool(fills_the_bins and correlation > _STEADY)


def suspicion(source: Source, samples: Samples) -> Suspicion | None:
    """Look at a few samples for integers that wrap, for a large offset, and for pulses and range swapped."""
    block = _middle(source, samples)
    usable = np.isfinite(block).all(axis=(0, 1)) & block.any(axis=(0, 1))
    block = block[..., usable].astype(complex)
    if block.shape[2] < _FEWEST or not 1e-60 < np.abs(block).max() < 1e60:
        return None
    first_pulses = block[:, :_PULSES_FOR_LEVELS]
    bits = _wrapping_bits(first_pulses)
    if bits is not None:
        found = f"{source.name} looks signed, but stored as unsigned: values wrap at {bits} bits."
        return Suspicion("wrapped", f"{found} Give {setting('signed', bits)}.")
    mean = _offset(first_pulses)
    if mean is not None:
        found = f"the samples of {source.name} have a mean of {mean:.5g}, more than their spread"
        return Suspicion(
            "offset", f"{found}: offset binary, or a receiver's DC offset. Give {setting('remove_mean', True)}."
        )
    if source.axes_assumed and not source.axes_in_doubt and _echo_runs_along_range(block):
        found = f"in {source.name}, an echo lies in a few pulses and runs through the range bins."
        return Suspicion(
            "axes", f"{found} If those two axes are swapped, give {setting('axes', 'channel,range,pulse')}."
        )
    return None
