"""A stretch through tapered Doppler filters, with no adaptation over the pulses."""

from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from stapcov.detection.plane import Plane
from stapcov.detection.tapers import OVER_PULSES, kaiser
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, single_power

_IN_CLUTTER = 10.0  # Over the noise and the jammers.
_AROUND = 17  # The bins that one is compared with: enough for a mean, and fewer than the ground changes over.


class Spectra:
    """Of (channels, pulses, bins) samples, at every other Doppler of the grid.

    Attributes:
        outputs: (Dopplers, channels, bins), in single precision and over the noise.
        cross: (Dopplers, channels, channels), their covariance over the bins that are `present`.
    """

    def __init__(self, plane: Plane, cube: Array, present: Array) -> None:
        outputs = (adjoint(plane.beams.temporal[:, ::2] * kaiser(plane.times, OVER_PULSES)) @ cube).swapaxes(0, 1)
        cross = outputs @ adjoint(outputs) / present.sum()
        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, since it ignores what is strong.
        precision = np.linalg.inv(add_to_diagonal(cross, 1e-12 * np.einsum("fcc->", cross).real)).mean(axis=0)
        noise = 1 / precision.diagonal().real.mean()
        self.outputs, self.cross = (outputs * noise**-0.5).astype(np.complex64, order="C"), cross / noise
        self._precision, self._present = precision * noise, present

    @cached_property
    def texture(self) -> Array:
        """How much louder each bin's clutter is than that of the bins around it.

        It is a geometric mean over Doppler, which a mover or one patch of ground hardly moves.
        """
        values, vectors = np.linalg.eigh(self._precision)
        whitener = adjoint(vectors * np.sqrt(np.abs(values))).astype(np.complex64)
        powers = single_power(whitener @ self.outputs).mean(axis=1, dtype=float)
        around = uniform_filter1d(powers, _AROUND) / np.maximum(uniform_filter1d(1.0 * self._present, _AROUND), 1e-3)
        in_clutter = around > _IN_CLUTTER
        logs = np.log((powers + 1) / (np.abs(around) + 1)) * in_clutter
        return np.exp(logs.sum(axis=0) / np.maximum(in_clutter.sum(axis=0), 1))
