"""A stretch through tapered Doppler filters, with no adaptation over the pulses."""

from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter1d

from stapcov.detection.plane import Plane
from stapcov.detection.tapers import OVER_PULSES, kaiser
from stapcov.support.linalg import Array, add_to_diagonal, adjoint, single_power

_IN_CLUTTER = 5.0  # Over the noise and the jammers.
_AROUND = 17  # The bins that one is compared with: enough for a mean, and no more than the ground changes over.
_SPECKLE = 0.2  # The variance of the mean logarithm of eight exponential variables.


class Spectra:
    """Of (channels, pulses, bins) samples, at every other Doppler of the grid.

    Attributes:
        filters: (pulses, Dopplers), of unit energy.
        noise_power: That of what all Dopplers have: the noise, and what jammers add to it.
        outputs: (Dopplers, channels, bins), in single precision and over the noise.
        cross: (Dopplers, channels, channels), their covariance over the bins that are `present`.
    """

    def __init__(self, plane: Plane, cube: Array, present: Array) -> None:
        self.filters = plane.beams.temporal[:, ::2] * kaiser(plane.times, OVER_PULSES)
        outputs = (adjoint(self.filters) @ cube).swapaxes(0, 1)
        cross = outputs @ adjoint(outputs) / present.sum()
        # Noise and jammers are what all Dopplers have. The harmonic mean finds that, since it ignores what is strong.
        precision = np.linalg.inv(add_to_diagonal(cross, 1e-12 * np.einsum("fcc->", cross).real)).mean(axis=0)
        noise = 1 / precision.diagonal().real.mean()
        self.outputs, self.cross = (outputs * noise**-0.5).astype(np.complex64, order="C"), cross / noise
        self._precision, self.noise_power, self._present = precision * noise, noise, present

    @cached_property
    def _whitened(self) -> Array:
        """(Dopplers, bins): the mean power over the noise and the jammers."""
        values, vectors = np.linalg.eigh(self._precision)
        whitener = adjoint(vectors * np.sqrt(np.abs(values))).astype(np.complex64)
        return single_power(whitener @ self.outputs).mean(axis=1, dtype=float)

    @property
    def floor(self) -> Array:
        """Each bin's noise power, if a quarter of the Dopplers are free of clutter there, and else more."""
        return np.quantile(self._whitened, 0.2, axis=0) * self.noise_power

    @cached_property
    def texture(self) -> Array:
        """How much louder each bin's clutter is than the mean. It is 1 throughout unless the ground is spiky.

        It is a geometric mean over Doppler, which a mover or one patch of ground hardly moves.
        """
        logs = np.log1p(self._whitened[:, self._present])
        around = uniform_filter1d(logs, _AROUND)
        in_clutter = around > np.log(_IN_CLUTTER)
        excess = ((logs - around) * in_clutter).sum(axis=0) / np.maximum(in_clutter.sum(axis=0), 1)
        # Only what is beyond the speckle of Gaussian ground counts.
        excess = np.exp(excess * max(0, 1 - _SPECKLE / (excess.var() + 1e-30)))
        texture = np.ones(len(self._present))
        texture[self._present] = excess / excess.mean()
        return texture
