"""The shapes that a real pulse gives an echo over range. Delays are in range bins, and need not be whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stapcov.scenes.scene import Scene
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, power

# Ground and noise pass through a sinc that is cut off this many resolution cells from its peak, 45 dB down or more.
_SINC_CELLS = 32


@dataclass(frozen=True)
class Chirp:
    """A linear sweep, recorded raw: its echo starts at the scatterer's bin, and the noise is white.

    Attributes:
        bandwidth: Over the sample rate.
        samples: Its length.
    """

    bandwidth: float
    samples: int

    def echo(self, delays: Array) -> Array:
        """The samples at these delays after a scatterer, scaled so that compression gives a peak of 1."""
        from_middle = delays - (self.samples - 1) / 2
        sweep = np.exp(1j * np.pi * self.bandwidth / self.samples * from_middle**2)
        is_on = (delays >= -0.5) & (delays < self.samples - 0.5)
        return np.where(is_on, sweep, 0) / np.sqrt(self.samples)

    @property
    def delays(self) -> Array:
        """The whole delays that an echo covers."""
        return np.arange(self.samples)

    @cached_property
    def compressed(self) -> Array:
        """The centred range response after the matched filter, with a peak of 1."""
        waveform = self.echo(self.delays)
        return np.correlate(waveform, waveform, "full")

    @property
    def clutter_gain(self) -> float:
        """How much compression raises the ground over the noise."""
        return float(power(self.compressed).sum())


@dataclass(frozen=True)
class TaperedSinc:
    """A pulse that the receiver has compressed, under a raised cosine over its band. The noise passed that filter too.

    Attributes:
        bandwidth: Over the sample rate.
        edge_db: The taper at the edges of the band, over that in its middle.
    """

    bandwidth: float
    edge_db: float
    clutter_gain = 1.0

    def echo(self, delays: Array) -> Array:
        """The samples at these delays after a scatterer, with a peak of 1."""
        edge = 10 ** (self.edge_db / 20)
        cells = delays * self.bandwidth
        neighbours = np.sinc(cells - 1) + np.sinc(cells + 1)
        return np.sinc(cells) + (1 - edge) / (2 * (1 + edge)) * neighbours

    @property
    def delays(self) -> Array:
        """The whole delays that an echo covers."""
        reach = round(_SINC_CELLS / self.bandwidth)
        return np.arange(-reach, reach + 1)

    @cached_property
    def compressed(self) -> Array:
        """The centred range response, with a peak of 1."""
        return self.echo(self.delays)


def pulse_of(scene: Scene) -> Chirp | TaperedSinc | None:
    """The scene's pulse, or None for the ideal one, whose echo fills a single bin."""
    pulse, sample_rate = scene.pulse, scene.radar.sample_rate
    if pulse.shape == "ideal":
        return None
    if scene.radar.oversampling > 1:
        raise UsageError("scene.radar.oversampling is for the ideal pulse. Set scene.pulse.bandwidth instead.")
    bandwidth = (pulse.bandwidth or sample_rate) / sample_rate
    if not 1 / 16 <= bandwidth <= 1:
        raise UsageError("scene.pulse.bandwidth must be from a sixteenth of scene.radar.sample_rate to all of it.")
    if pulse.shape == "sinc":
        return TaperedSinc(bandwidth, pulse.edge_db)
    if pulse.samples > scene.range_bins:
        raise UsageError(f"a chirp of {pulse.samples} samples does not fit {scene.range_bins} range bins. Take more.")
    return Chirp(bandwidth, pulse.samples)


def whole_echo_bins(scene: Scene) -> int:
    """How many range bins, from bin 0, have their whole echo in the cube. Compression leaves just those."""
    pulse = pulse_of(scene)
    if isinstance(pulse, Chirp):
        return scene.range_bins - pulse.samples + 1
    return scene.range_bins
