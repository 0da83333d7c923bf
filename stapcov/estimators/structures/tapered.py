"""Weights that do not adapt: the steering vector under a taper."""

from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.support.linalg import Array, power


class Tapered(Structure):
    """Tapers over the channels and the pulses. They are scaled so that wᴴy is the output power of noise alone."""

    def __init__(self, across: Array, along: Array, noise_power: float) -> None:
        self._across, self._along = ((each * each.sum() / power(each).sum())[:, None] for each in (across, along))
        self._across, self.p = self._across / noise_power, len(across) * len(along)

    def _tapered(self, beams: Beams) -> Beams:
        return Beams(beams.spatial * self._across, beams.temporal * self._along)

    def weights(self, beams: Beams) -> Array:
        return self._tapered(beams).vectors

    def paired_weights(self, spatial: Array, temporal: Array) -> Array:
        return paired(spatial * self._across, temporal * self._along)

    def outputs(self, beams: Beams, X: Array) -> Array:
        return self._tapered(beams).products(X)

    def gains(self, beams: Beams) -> Array:
        return (power(beams.temporal).T @ self._along) * (self._across.T @ power(beams.spatial))
