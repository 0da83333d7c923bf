"""The adaptive matched filter (AMF) and the adaptive coherence estimator (ACE)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stapcov.detection.cfar import ace_threshold, os_threshold
from stapcov.detection.training import Block
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.base import Structure
from stapcov.estimators.structures.beams import Beams
from stapcov.support.linalg import Array, adjoint, outer_sum, power


def _ace(structure: Structure, beams: Beams, snapshots: Array, tested: int, pfa: float) -> tuple[Array, Array]:
    """Return the ACE of the first `tested` snapshots, and its threshold."""
    gram = outer_sum(adjoint(structure.whiten(snapshots)))
    lengths = np.sqrt(gram.diagonal().real)
    outputs = structure.outputs(beams, snapshots) / np.sqrt(structure.gains(beams))[..., None]
    cosines = outputs / np.where(lengths > 0, lengths, 1)

    present = np.flatnonzero(lengths)
    unit_gram = gram[np.ix_(present, present)] / np.outer(lengths[present], lengths[present])
    by_snapshot = adjoint(cosines[..., present].reshape(len(beams), -1))
    threshold = ace_threshold(by_snapshot, unit_gram, pfa)
    return np.minimum(power(cosines[..., :tested]), 1), threshold.reshape(beams.shape)


def statistics(
    structure: Structure, beams: Beams, snapshots: Array, tested: int, kind: str, pfa: float
) -> tuple[Array, Array]:
    """Return the statistic (F, A, tested) of the first `tested` snapshots in each beam, and its threshold (F, A).

    ``amf`` is |yᴴΣ̂⁻¹x|² / yᴴΣ̂⁻¹y, and ``ace`` is that over xᴴΣ̂⁻¹x. The other snapshots are the reference:
    bins like the first, on which Σ̂ was not trained either. Whatever the estimator made of its training
    data, it serves them all equally well, so the threshold holds for any estimator and any K.
    """
    if kind == "ace":
        return _ace(structure, beams, snapshots, tested, pfa)
    gains = structure.gains(beams)
    powers = power(structure.outputs(beams, snapshots))
    return powers[..., :tested] / gains[..., None], os_threshold(powers[..., tested:], pfa) / gains


class Filtered(NamedTuple):
    """The AMF of a stretch, each bin by its own block's weights.

    Attributes:
        statistic: (F, A, columns of the stretch), and zero where a column was not filtered.
        gains: (F, A) for each block.
    """

    statistic: Array
    gains: list[Array]


def matched_filter(stretch: Stretch, blocks: Sequence[Block]) -> Filtered:
    """Filter each block's bins with its own estimate, in every beam of the grid."""
    beams = stretch.plane.beams
    statistic = np.zeros((*beams.shape, stretch.X.shape[1]), np.float32)
    gains_by_block = []
    for block in blocks:
        structure = block.estimate().structure
        gains = structure.gains(beams)
        statistic[..., block.span] = structure.amf(beams, stretch.X[:, block.span], gains)
        gains_by_block.append(gains)
    return Filtered(statistic, gains_by_block)
