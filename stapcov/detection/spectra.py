"""A stretch through tapered Doppler filters, with no adaptation over the pulses."""

import numpy as np

from stapcov.detection.plane import Plane
from stapcov.detection.tapers import OVER_PULSES, kaiser
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, single_power

_LOADING = 1e-12  # Of the total power. It lets a spectrum with no noise be inverted.
_FLOOR = 0.2  # A quantile over Doppler, which is noise as long as a quarter of the Dopplers are free of clutter.


class Spectra:
    """The outputs of a filter at every other Doppler of the grid, for (channels, pulses, bins) samples.

    Attributes:
        filters: (pulses, Dopplers), of unit energy.
        noise_power: The power of what all Dopplers have: the noise, and what jammers add to it.
        outputs: (Dopplers, channels, bins), in single precision and over the noise.
        cross: (Dopplers, channels, channels), their covariance over the bins that are `present`.
    """

    def __init__(self, plane: Plane, cube: Array, present: Array) -> None:
        self.filters = plane.beams.temporal[:, ::2] * kaiser(plane.times, OVER_PULSES)
        outputs = (adjoint(self.filters) @ cube).swapaxes(0, 1)
        cross = np.array([by_channel @ adjoint(by_channel) for by_channel in outputs]) / present.sum()
        total_power = np.einsum("fcc->", cross).real
        add_to_diagonal(cross, _LOADING * total_power)

        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, since it ignores what is strong.
        precision = np.linalg.inv(cross).mean(axis=0)
        self.noise_power = 1 / precision.diagonal().real.mean()
        self._precision = precision * self.noise_power
        self.cross = cross / self.noise_power
        self.outputs = np.empty(outputs.shape, np.complex64)
        np.multiply(outputs, self.noise_power**-0.5, out=self.outputs, casting="same_kind")

    @property
    def floor(self) -> Array:
        """Each bin's noise power, if a quarter of the Dopplers are free of clutter there, and else more."""
        values, vectors = np.linalg.eigh(self._precision)
        whitener = adjoint(vectors * np.sqrt(np.abs(values))).astype(np.complex64)
        over_the_noise = single_power(whitener @ self.outputs).mean(axis=1, dtype=float)
        return np.quantile(over_the_noise, _FLOOR, axis=0) * self.noise_power
