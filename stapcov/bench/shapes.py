"""The shape over range that an echo has in a recording."""

from functools import partial

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.fmcw import Fmcw, fmcw
from stapcov.cube.samples import Samples
from stapcov.detection.response import RangeResponse
from stapcov.scenes.injection import RangeShape, sampled_shape
from stapcov.support.linalg import Array


def _spectrum(sweep: Fmcw, samples: int, range_bin: float) -> Array:
    """The range bins that the sweep's FFT makes of one echo."""
    sense = -1 if (sweep.slope or 0) < 0 else 1
    tone = np.exp(2j * np.pi * sense * range_bin * np.arange(samples) / samples)
    source = Samples([0], [0], samples, lambda bins: tone[None, None, bins])
    return sweep.compressed(source).read(slice(0, samples))[0, 0]


def _of_sweep(sweep: Fmcw, samples: int, delays: Array) -> Array:
    between_bins = -delays[0] % 1
    lags = np.rint(delays + between_bins).astype(int)
    return _spectrum(sweep, samples, between_bins)[lags % samples] / _spectrum(sweep, samples, 0)[0]


def echo_shape(cube: Cube, measured: RangeResponse) -> tuple[RangeShape, str]:
    """The shape, and where it is from: the waveform, if that is known, and else what is `measured` in the cube."""
    pulse, sweep = cube.origin.pulse, fmcw(cube.origin.applied.compress)
    if pulse is not None:
        response = np.correlate(pulse, pulse, "full")
        return sampled_shape(response / response[len(pulse) - 1]), "that of the waveform"
    if sweep is not None:
        return RangeShape(partial(_of_sweep, sweep, cube.range_bins), cube.range_bins), "that of the sweep's window"
    # Where near bins do not correlate, a far tap is one that crossed its threshold by chance.
    taps = measured.taps if measured.taps[1:3].any() else measured.taps[:1]
    response = np.r_[taps[:0:-1].conj(), taps]
    return sampled_shape(response), "as measured in the cube" if len(taps) > 1 else "one bin"
