"""Whether a truth agrees with what comes with it: its noise power, and the bins of the cube."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular, svdvals

from stapcov.cube.cube import Cube, clean_snapshots, sample_bins
from stapcov.support.linalg import Array, decibels, energies, outer_sum
from stapcov.support.spelling import setting
from stapcov.sweeps.truth import TrueCovariance, unsteadiness

_FLAT = 1.02  # An exact matrix has a floor this flat over its lowest twentieth. A sample would need 10,000p bins.
_SINGLE = 1e-5  # A hundred times the rounding of single precision.
_APART = 2.0  # Between a stated noise power and the floor: far more than the error of either.
_MISFIT = 2.0  # Twice the power that should be left after whitening: about 3 dB of SCNR.


def _floor(truth: TrueCovariance) -> tuple[float, bool]:
    """The noise power, and whether the eigenvalues show it. Where clutter fills all, it is only an upper bound.

    Sampling or rounding spreads the noise's eigenvalues. By Marchenko and Pastur their roots reach as far above that
    of the noise power as the lowest lies below.
    """
    values = svdvals(truth.root)[::-1] ** 2
    flat = values[len(values) // 20 + (len(values) > 1)] < _FLAT * values[0]
    steady = unsteadiness(outer_sum(truth.root), (len(truth.stated.channels), len(truth.stated.pulses))) < _SINGLE**2
    if flat or (steady and _SINGLE * values[-1] < values[0]):
        return float(values[0]), flat
    count = len(values)
    for _ in values:
        top = (2 * math.sqrt(values[:count].mean()) - math.sqrt(values[0])) ** 2
        count = max(1, int(np.searchsorted(values, top)))
    # Each dimension of clutter takes one bin's noise along. The spread tells how many bins that leaves.
    gamma = 0 if steady else (1 - math.sqrt(values[0] / values[:count].mean())) ** 2
    level = values[:count].mean() * (1 + gamma * (len(values) - count) / count)
    most = values[0] / (1 - math.sqrt(len(values) / len(truth.used_bins))) ** 2 if truth.used_bins else np.inf
    return float(min(level, most)), level < most < np.inf


def with_noise_power(truth: TrueCovariance, stated: float | None, may_estimate: bool) -> TrueCovariance:
    """With the `stated` noise power, or else with an estimate, and a warning if the two lie far apart."""
    (floor, is_noise), doubts = _floor(truth), truth.warnings
    if stated is not None and not is_noise / _APART < stated / floor < _APART:
        doubts += (
            f"The noise power is stated as {stated:.3g}, but the truth's eigenvalues have a floor of {floor:.3g} "
            f"({decibels(floor):.1f} dB), so all scores are off. Give {setting('noise_power')} for one sample, and "
            "not in dB.",
        )
    return replace(truth, noise_power=stated or (floor if may_estimate else None), warnings=doubts)


def _left_over(root: Array, X: Array) -> float:
    """How much of the bins' power whitening leaves, over what it would leave of a draw from that truth."""
    whitened = np.median(energies(solve_triangular(root, X, lower=True))) / len(X)
    return float(whitened * energies(root).sum() / energies(X).mean())


def misfit(truth: TrueCovariance, cube: Cube) -> list[str]:
    """A warning if the bins are not of that covariance, at any scale."""
    X = clean_snapshots(cube, sample_bins(cube))
    if not (X := X[:, np.isfinite(X).all(axis=0) & X.any(axis=0)]).size:
        return []
    own, conjugate = (_left_over(root, X) for root in (truth.root, truth.root.conj()))
    if 1 / _MISFIT**2 < own < _MISFIT:
        return []
    reading, found = cube.origin.reading, "The truth does not fit the cube's bins, so every method will seem to lose."
    if conjugate < min(_MISFIT, own / _MISFIT**0.5):
        remedy = (
            f"Leave out {setting('conjugate', True)}, which does not act on {setting('truth')}"
            if reading.conjugate
            else "Form it as X*X'/K"
        )
        return [f"{found} Its conjugate does fit. {remedy}, or give the conjugate as the truth."]
    if reading.add_noise is not None:
        return [
            f"{found} {setting('add_noise')} does not act on {setting('truth')}: add {reading.add_noise:g} to its "
            "diagonal."
        ]
    return [f"{found} Check that it is this cube's, with the noise, and its {setting('truth_order')}."]
