"""Filling in bad samples from the others of their bin, under a model of the clutter."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.climbing import climb
from stapcov.detection.pilot import fit_pilot
from stapcov.detection.plane import Plane
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.support.linalg import Array, adjoint, complex_normal, energies, inverse_root

_TILE = 128  # The bins that share a model: one training window.
_ENOUGH = 48  # Whole bins, for a model that needs no others.
_ECHO = 25.0  # An AMF that noise reaches once in e²⁵ times.
_COMMON = 0.25  # A share of the bins. Up to that, a filter takes the noise for at most 1.2 dB too low.
_MOST_ROUNDS = 12  # A bound on the time. As a rule the samples settle sooner.
_SETTLED = 1.0  # The whitened power of a round's change to a sample: no more than the noise on it.
_AT_ONCE = 128  # Columns of Σ⁻¹ in one solution. More would take long, and no signal interrupts one.


class _Gap(NamedTuple):
    """Some elements, the `rows`, that are bad in some bins, the `columns`."""

    rows: Array
    columns: Array

    @property
    def place(self) -> tuple[Array, ...]:
        return np.ix_(self.rows, self.columns)


def _gaps(bad: Array) -> list[_Gap]:
    """Group the bins by the elements that they lack."""
    columns_by_pattern: dict[bytes, list[int]] = {}
    for column in np.flatnonzero(bad.any(axis=0)).tolist():
        columns_by_pattern.setdefault(bad[:, column].tobytes(), []).append(column)
    return [_Gap(np.flatnonzero(bad[:, columns[0]]), np.array(columns)) for columns in columns_by_pattern.values()]


def _precisions(model: Banded, pulses: int, gaps: list[_Gap]) -> list[Array]:
    """Return the block of Σ⁻¹ over the rows of each gap.

    Σ⁻¹ joins only pulses that share a window. So Σ⁻¹ times a comb, with ones on pulses a period apart, holds the
    columns of all its teeth side by side, and a few combs serve any number of gaps.
    """
    period = 2 * model.span - 1
    channel, pulse = np.divmod(np.arange(model.p), pulses)
    comb_of = channel * period + pulse % period
    needed = np.unique(np.concatenate([comb_of[gap.rows] for gap in gaps]))
    solved = np.empty((model.p, len(needed)), complex)
    for first in range(0, len(needed), _AT_ONCE):
        batch = slice(first, first + _AT_ONCE)
        combs = comb_of[:, None] == needed[batch]
        solved[:, batch] = model.solve(combs.astype(complex))
    blocks = []
    for rows, _ in gaps:
        block = solved[np.ix_(rows, np.searchsorted(needed, comb_of[rows]))]
        share_a_window = np.abs(np.subtract.outer(pulse[rows], pulse[rows])) < model.span
        blocks.append(np.where(share_a_window, block, 0))
    return blocks


def _fill(Z: Array, gaps: list[_Gap], precisions: list[Array], pulls: Array) -> float:
    """Set the gaps of Z to their mean given the other samples, and return the whitened power of the change.

    `pulls` are Σ⁻¹ times what is left of Z once its mean is taken away.
    """
    change = 0.0
    for gap, precision in zip(gaps, precisions, strict=True):
        step = np.linalg.solve(precision, pulls[gap.place])
        Z[gap.place] -= step
        change += float(np.vdot(step, pulls[gap.place]).real)
    return change


def _echoes(plane: Plane, model: Banded, Z: Array) -> Array:
    """Fit the strongest echo of each snapshot. A snapshot with no plain echo gets zeros."""
    statistics = model.amf(plane.beams, Z, model.gains(plane.beams))
    peaks, heights = plane.highest(statistics)
    has_an_echo = heights > _ECHO
    echoes = np.zeros_like(Z)
    if has_an_echo.any():
        fitted = climb(model, plane, peaks[has_an_echo], Z[:, has_an_echo]).echoes
        echoes[:, has_an_echo] = fitted
    return echoes


def _add_noise(Z: Array, bad: Array, gaps: list[_Gap], precisions: list[Array], seed: int) -> None:
    """Give noise to the filled samples that many bins lack. A filter would else learn that those have none."""
    rng = np.random.default_rng(seed)
    is_common = bad.mean(axis=1) > _COMMON
    for gap, precision in zip(gaps, precisions, strict=True):
        common = is_common[gap.rows]
        if common.any():
            root = adjoint(inverse_root(precision[np.ix_(common, common)]))
            Z[np.ix_(gap.rows[common], gap.columns)] += root @ complex_normal(rng, len(root), len(gap.columns))


def _refill(stretch: Stretch, Z: Array, bad: Array) -> None:
    """Fill in the bad samples of Z, in place, by expectation-maximisation."""
    plane = stretch.plane
    gaps = _gaps(bad)
    whole = ~bad.any(axis=0)
    whole_bins_suffice = whole.sum() >= _ENOUGH
    for _ in range(_MOST_ROUNDS):
        model = fit_pilot(plane, Z[:, whole] if whole_bins_suffice else Z).model
        precisions = _precisions(model, plane.shape[1], gaps)
        change = _fill(Z, gaps, precisions, model.solve(Z))
        if whole_bins_suffice or change < _SETTLED * bad.sum():
            break
    # A mover must run on through its gap, or it would have sidelobes.
    for _ in range(_MOST_ROUNDS):
        movers = np.where(whole, 0, _echoes(plane, model, Z))
        if _fill(Z, gaps, precisions, model.solve(Z - movers)) < _SETTLED:
            break
    _add_noise(Z, bad, gaps, precisions, stretch.first_bin)


def filled(stretch: Stretch, bad: Array) -> Stretch:
    """Fill in the samples that the mask `bad` (elements, bins) marks, so that a filter sees just the others.

    What the stretch holds there is the first guess.
    """
    X = stretch.X.copy()
    columns = np.flatnonzero(stretch.present)
    for tile in np.array_split(columns, max(1, round(len(columns) / _TILE))):
        if len(tile) > 1 and bad[:, tile].any():
            lengths = np.sqrt(energies(X[:, tile]))
            Z = X[:, tile] / lengths
            _refill(stretch, Z, bad[:, tile])
            X[:, tile] = np.where(bad[:, tile], Z * lengths, X[:, tile])
    return replace(stretch, X=X)
