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
    p, lowest = len(values), values[0]
    end_of_the_floor = min(p // 20 + 1, p - 1)
    is_flat = values[end_of_the_floor] < _FLAT * lowest
    shape = len(truth.stated.channels), len(truth.stated.pulses)
    is_steady = unsteadiness(outer_sum(truth.root), shape) < _SINGLE**2  # As no sample covariance is.
    is_above_rounding = lowest > _SINGLE * values[-1]
    if is_flat or (is_steady and is_above_rounding):
        return float(lowest), is_flat

    count = p  # Of the eigenvalues that belong to the noise.
    for _ in range(p):
        upper_edge = (2 * math.sqrt(values[:count].mean()) - math.sqrt(lowest)) ** 2
        count = max(1, int(np.searchsorted(values, upper_edge)))
    mean = values[:count].mean()
    # Each dimension of clutter takes one bin's noise along. The spread tells how many bins that leaves.
    dimensions_a_bin = 0 if is_steady else (1 - math.sqrt(lowest / mean)) ** 2
    level = mean * (1 + dimensions_a_bin * (p - count) / count)
    if not truth.used_bins:
        return float(level), False
    most = lowest / (1 - math.sqrt(p / len(truth.used_bins))) ** 2
    return float(min(level, most)), level < most


def with_noise_power(truth: TrueCovariance, stated: float | None, may_estimate: bool) -> TrueCovariance:
    """Give a truth the `stated` noise power, or else an estimate, and a warning if the two lie far apart."""
    floor, floor_is_noise = _floor(truth)
    estimate = floor if may_estimate else None
    doubts = truth.warnings
    least_ratio = 1 / _APART if floor_is_noise else 0  # A floor of clutter may lie any way above the noise.
    if stated is not None and not least_ratio < stated / floor < _APART:
        doubts += (
            f"The noise power is stated as {stated:.3g}, but the truth's eigenvalues have a floor of {floor:.3g} "
            f"({decibels(floor):.1f} dB), so all scores are off. "
            f"Give {setting('noise_power')} for one sample, and not in dB.",
        )
    return replace(truth, noise_power=stated or estimate, warnings=doubts)


def _left_over(root: Array, X: Array) -> float:
    """How much of the bins' power whitening leaves, over what it would leave of a draw from that truth."""
    whitened = np.median(energies(solve_triangular(root, X, lower=True))) / len(X)
    return float(whitened * energies(root).sum() / energies(X).mean())


def misfit(truth: TrueCovariance, cube: Cube) -> list[str]:
    """A warning if the bins are not of that covariance, at any scale."""
    X = clean_snapshots(cube, sample_bins(cube))
    is_usable = np.isfinite(X).all(axis=0) & X.any(axis=0)
    if not is_usable.any():
        return []
    X = X[:, is_usable]
    as_given = _left_over(truth.root, X)
    conjugate = _left_over(truth.root.conj(), X)
    if 1 / _MISFIT**2 < as_given < _MISFIT:
        return []
    reading = cube.origin.reading
    found = "The truth does not fit the cube's bins, so every method will seem to lose."
    if conjugate < min(_MISFIT, as_given / _MISFIT**0.5):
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
