"""Adding movers to recorded samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots
from stapcov.cube.stated import noise_power_of
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.estimators.structures.beams import paired
from stapcov.radar.geometry import Geometry
from stapcov.scenes.movers import Echoes
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, energies

_NOISE_WINDOWS, _NOISE_BINS = 5, 128


@dataclass(frozen=True)
class Injector:
    """How a radar records an echo.

    Attributes:
        signatures: From azimuths in degrees and Dopplers to (p, echoes).
        response: The amplitude over the peak's, in the bins around the peak, which is the middle one.
    """

    signatures: Callable[[Array, Array], Array]
    response: Array
    noise_power: float

    def add(self, X: Array, first_bin: int, echoes: Echoes, phases: Array) -> None:
        """To (p, bins) samples, in place."""
        half, count = len(self.response) // 2, X.shape[1]
        for index in np.flatnonzero(np.abs(echoes.range_bin - first_bin - (count - 1) / 2) < half + count / 2):
            y = self.signatures(echoes.azimuth[[index]], echoes.doppler[[index]])
            y = y * np.sqrt(self.noise_power * 10 ** (echoes.snr_db[index] / 10) / energies(y))
            start = int(echoes.range_bin[index]) - first_bin - half
            inside = slice(max(start, 0), min(start + len(self.response), count))
            X[:, inside] += y * np.exp(1j * phases[index]) * self.response[inside.start - start : inside.stop - start]


def steered(geometry: Geometry, azimuth: Array, doppler: Array) -> Array:
    return paired(geometry.spatial(azimuth), geometry.temporal(doppler))


def echo_shape(cube: Cube, measured: Array) -> tuple[Array, str]:
    """The range response, and where it is from: the waveform, if that is known, and else the `measured` taps."""
    if (pulse := cube.origin.pulse) is not None:
        response = np.correlate(pulse, pulse, "full")
        return response / response[len(pulse) - 1], "that of the waveform"
    return np.r_[measured[:0:-1].conj(), measured], "as measured in the cube" if len(measured) > 1 else "one bin"


def noise_of(cube: Cube, given: float | None) -> tuple[float, str]:
    """The noise power of one sample, and where it is from."""
    if given is not None:
        return given, "as given"
    if (stated := noise_power_of(cube)) is not None:
        return stated, "from the file"
    starts, powers = np.linspace(0, max(0, cube.range_bins - _NOISE_BINS), _NOISE_WINDOWS).astype(int), []
    for start in np.unique(starts):
        X = clean_snapshots(cube, np.arange(start, min(start + _NOISE_BINS, cube.range_bins)))
        if (X := X[:, np.isfinite(X).all(axis=0)]).any():
            powers.append(configure("auto").fit(Training(X, cube.shape[0])).noise_power)
    if not powers:
        raise StapcovError("the cube is blank, so it shows no noise power to measure an SNR by. Give --noise-power.")
    return float(np.median(powers)), "estimated (--noise-power)"
