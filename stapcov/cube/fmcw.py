"""Range bins from dechirped sweeps, in which an echo is a tone whose frequency grows with its range."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.fft

from stapcov.cube.samples import Samples
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.options import HERTZ, NUMBER, build_options, choice, option, split_options

_WINDOWS: dict[str, Callable[[int], Array]] = {
    "hann": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
    "none": np.ones,
}


@dataclass(frozen=True)
class Fmcw:
    window: str = option("hann", choice(*_WINDOWS), "The taper over a sweep")
    slope: float | None = option(None, NUMBER, "Hz a second")
    rate: float | None = option(None, HERTZ, "Samples a second")

    def bin_rate(self, samples: int, stated_rate: float | None) -> float | None:
        """The sample rate of a pulsed radar with bins as long: the bandwidth that is swept while it samples."""
        rate = self.rate or stated_rate
        return abs(self.slope) * samples / rate if self.slope and rate else None

    def compressed(self, source: Samples) -> Samples:
        """A forward FFT, under a window of unit energy, so that white noise keeps its power."""
        window = _WINDOWS[self.window](source.bins + 2)[1:-1]

        @cache
        def whole() -> Array:
            size = 48 * len(source.channels) * len(source.pulses) * source.bins
            require_memory(size, "--compress fmcw", "Take fewer --channels or --pulses.")
            with np.errstate(invalid="ignore"):
                return scipy.fft.fft(source.read(slice(0, source.bins)) * (window / np.linalg.norm(window)))

        return replace(source, read=lambda bins: whole()[..., bins])


def fmcw(waveform: object) -> Fmcw | None:
    """The options of ``fmcw:key=value,...``, or None for any other waveform."""
    name, _, rest = waveform.partition(":") if isinstance(waveform, str) else ("", "", "")
    return build_options(Fmcw, "fmcw", split_options(rest, str(waveform))) if name.lower() == "fmcw" else None
