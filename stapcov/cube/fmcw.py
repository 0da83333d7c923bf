"""Range bins from dechirped sweeps, in which an echo is a tone whose frequency grows with its range.

The mixer is taken to form the sent sweep times the conjugate of the received one, as is usual. An echo of delay τ
is then exp(2πj·(carrier·τ + slope·τ·t)). Its tone has the sign of the slope, and its phase falls as the target closes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.fft

from stapcov.cube.samples import Samples
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.options import HERTZ, NUMBER, build_options, choice, option, split_options
from stapcov.support.spelling import setting

CLOSING_DOPPLER_SIGN = -1  # That of an approaching target, for either slope.

_WINDOWS: dict[str, Callable[[int], Array]] = {
    "hann": np.hanning,
    "hamming": np.hamming,
    "blackman": np.blackman,
    "none": np.ones,
}


@dataclass(frozen=True)
class Fmcw:
    window: str = option("hann", choice(*_WINDOWS), "The taper over a sweep")
    slope: float | None = option(None, NUMBER, "Hz a second; negative for a falling sweep")
    rate: float | None = option(None, HERTZ, "Samples a second")

    def bin_rate(self, samples: int, stated_rate: float | None) -> float | None:
        """The sample rate of a pulsed radar with bins as long: the bandwidth that is swept while it samples."""
        rate = self.rate or stated_rate
        return abs(self.slope) * samples / rate if self.slope and rate else None

    def __str__(self) -> str:
        return (
            "Dechirped sweeps, mixed as sent x conjugate of received: an FFT makes the range bins, with "
            f"window={self.window}. For the other mixer sense, give {setting('conjugate', True)}"
        )

    def compressed(self, source: Samples) -> Samples:
        """Turn each sweep into range bins. The window has unit energy, so that white noise keeps its power."""
        window = _WINDOWS[self.window](source.bins + 2)[1:-1]
        window /= np.linalg.norm(window)

        @cache
        def whole() -> Array:
            size = 48 * len(source.channels) * len(source.pulses) * source.bins
            require_memory(
                size, f"{setting('compress')} fmcw", f"Take fewer {setting('channels')} or {setting('pulses')}."
            )
            with np.errstate(invalid="ignore"):
                sweeps = source.read(slice(0, source.bins)) * window
                if self.slope is not None and self.slope < 0:  # Range then grows with negative frequency.
                    return scipy.fft.ifft(sweeps, norm="forward")
                return scipy.fft.fft(sweeps)

        return replace(source, read=lambda bins: whole()[..., bins])


def fmcw(waveform: object) -> Fmcw | None:
    """The options of ``fmcw:key=value,...``, or None for any other waveform."""
    name, _, rest = waveform.partition(":") if isinstance(waveform, str) else ("", "", "")
    return build_options(Fmcw, "fmcw", split_options(rest, str(waveform))) if name.lower() == "fmcw" else None
