"""What a sweep makes of an estimate: one value a beam, by each metric."""

from dataclasses import dataclass

import numpy as np

from stapcov.detection.cfar import detection_probability
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams
from stapcov.radar.geometry import Geometry
from stapcov.radar.resolution import doppler_axis
from stapcov.radar.scoring import least_output_power, output_power, residual_power, unit_gain
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, decibels, energies
from stapcov.support.spelling import setting
from stapcov.sweeps.truth import TrueCovariance


@dataclass(frozen=True)
class Scorer:
    """`reference` is the output power of unit-gain weights that scores 1: for ``pd``, the target's power.

    A truth that is a sample of N bins flatters its own weights: they leave only (N − p)/N of the least power that any
    can (Capon and Goodman, Proc. IEEE 58, 1970). That is the `overfit`.
    """

    metric: str
    beams: Beams
    root: Array
    reference: Array | float = 0
    pfa: float = 0
    overfit: float = 1

    def __call__(self, structure: Structure, held_out: Array, is_truth: bool) -> Array:
        weights = unit_gain(structure.weights(self.beams), self.beams.vectors)
        if self.metric == "residual":
            if not held_out.any():
                raise StapcovError("the held-out bins are all zero.")
            return decibels(residual_power(weights, held_out[:, held_out.any(axis=0)]))
        return self._from_output(output_power(weights, self.root) / self.overfit**is_truth)

    def _from_output(self, output: Array) -> Array:
        ratio = self.reference / output
        return detection_probability(ratio, self.pfa) if self.metric == "pd" else ratio

    def optimum(self) -> Array:
        return self._from_output(least_output_power(self.beams.vectors, self.root) / self.overfit)


def scorer(metric: str, truth: TrueCovariance | None, beams: Beams, target_snr: float, pfa: float) -> Scorer:
    if truth is None or metric == "residual":
        return Scorer(metric, beams, np.empty(0))
    if metric == "scnr":
        return Scorer(metric, beams, truth.root, least_output_power(beams.vectors, truth.root))
    if truth.noise_power is None:
        raise StapcovError(
            f"{setting('metric', 'loss')} is measured against the noise alone, and {truth.description} comes with no "
            f"noise power. Give {setting('noise_power')}, or store noise_power beside it."
        )
    p = len(truth.root)
    reference = 10 ** (target_snr / 10) / p if metric == "pd" else 1 / energies(beams.vectors)
    return Scorer(
        metric, beams, truth.root, truth.noise_power * reference, pfa, 1 - p / (len(truth.used_bins) or np.inf)
    )


def notch_step(geometry: Geometry) -> float:
    """A Doppler step that shows the shape of a clutter notch: a tenth of a cell or less, and a round number."""
    return 0.005 / max(1, int(np.ceil(0.05 / min(doppler_axis(geometry).cell, 1))))
