"""Adding movers to samples: the one injector of the simulator, `inject` and `pd`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from stapcov.examination.distortions import Distortion
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.movers import Movers
from stapcov.support.linalg import Array

# An echo between two bins has a sinc's tails. They are cut off this many bins out, where they are 40 dB down.
_TAIL_BINS = 32

# From an azimuth in degrees and a Doppler to the (channels, pulses) samples of an echo, of a mean power near 1.
Signature = Callable[[float, float], Array]


class RangeShape(NamedTuple):
    """How an echo spreads over range.

    Attributes:
        amplitudes: From the delays of consecutive bins after the mover, which need not be whole, to their amplitudes.
            Once the echo is compressed, that at delay 0 is 1.
        reach: The most bins that it covers to either side.
    """

    amplitudes: Callable[[Array], Array]
    reach: int


def _interpolated(response: Array, delays: Array) -> Array:
    lags = np.arange(len(response)) - len(response) // 2
    gaps = delays[:, None] - lags
    is_on_a_bin = delays[0] % 1 == 0
    weights = np.where(gaps == 0, 1, 0) if is_on_a_bin else np.sinc(gaps)
    return weights @ response


def sampled_shape(response: Array) -> RangeShape:
    """The shape of a centred range response that is known at whole delays. Between those it is band-limited."""
    return RangeShape(partial(_interpolated, response), len(response) // 2 + _TAIL_BINS)


def scene_signature(model: SceneModel, azimuth: float, doppler: float) -> Array:
    """The `Signature` in a scene, which has its array's errors and its pulses' jitter."""
    return model.signatures(np.radians([azimuth]), np.array([doppler])).reshape(model.scene.channels, -1)


@dataclass(frozen=True)
class Injector:
    """How a radar records an echo.

    Attributes:
        noise_power: That of one sample before the distortions. An echo's SNR counts from it.
        distortions: What the receiver does to the echo, in order.
    """

    signature: Signature
    shape: RangeShape
    noise_power: float = 1.0
    distortions: Sequence[Distortion] = ()

    def add(self, X: Array, first_bin: int, echoes: Movers, phases: Array) -> None:
        """Add echoes, with these phases in radians, to the (p, bins) samples from `first_bin` on, in place."""
        rows = zip(echoes.range_bin, echoes.doppler, echoes.azimuth, echoes.snr_db, phases, strict=True)
        for range_bin, doppler, azimuth, snr_db, phase in rows:
            start = max(math.floor(range_bin) - self.shape.reach, first_bin)
            stop = min(math.ceil(range_bin) + self.shape.reach + 1, first_bin + X.shape[1])
            if start >= stop:
                continue
            bins = np.arange(start, stop)
            amplitude = np.sqrt(self.noise_power * 10 ** (snr_db / 10) / len(X)) * np.exp(1j * phase)
            over_range = amplitude * self.shape.amplitudes(bins - range_bin)
            echo = self.signature(azimuth, doppler)[..., None] * over_range
            for distort in self.distortions:
                echo = distort(echo, doppler, bins)
            X[:, start - first_bin : stop - first_bin] += echo.reshape(len(X), -1)
