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


def statistics(
    structure: Structure, beams: Beams, snapshots: Array, tested: int, kind: str, pfa: float
) -> tuple[Array, Array]:
    """The statistic (F, A, tested) of the first snapshots in each beam, and its threshold (F, A).

    ``amf`` is |yᴴΣ̂⁻¹x|² / yᴴΣ̂⁻¹y, and ``ace`` is that over xᴴΣ̂⁻¹x. The other snapshots are the reference:
    bins like the first, on which Σ̂ was not trained either. Whatever the estimator made of its training
    data, it serves them all equally well, so the threshold holds for any estimator and any K.
    """
    gains, outputs = structure.gains(beams), structure.outputs(beams, snapshots)
    if kind == "amf":
        powers = power(outputs)
        return powers[..., :tested] / gains[..., None], os_threshold(powers[..., tested:], pfa) / gains
    gram = outer_sum(adjoint(structure.whiten(snapshots)))
    norms = np.sqrt(gram.diagonal().real)
    mixed = np.flatnonzero(norms)
    outputs = outputs / np.sqrt(gains)[..., None] / np.where(norms > 0, norms, 1)
    gram = gram[np.ix_(mixed, mixed)] / np.outer(norms[mixed], norms[mixed])
    threshold = ace_threshold(outputs[..., mixed].reshape(len(beams), -1).conj().T, gram, pfa)
    return np.minimum(power(outputs[..., :tested]), 1), threshold.reshape(beams.shape)


class Filtered(NamedTuple):
    """The AMF of a stretch, each bin by its own block's weights.

    Attributes:
        statistic: (F, A, columns of the stretch), and zero where a column was not filtered.
        gains: (F, A) for each block.
    """

    statistic: Array
    gains: list[Array]


def matched_filter(stretch: Stretch, blocks: Sequence[Block]) -> Filtered:
    beams = stretch.plane.beams
    filtered = Filtered(np.zeros((*beams.shape, stretch.X.shape[1]), np.float32), [])
    for block in blocks:
        structure, columns = block.estimate().structure, slice(block.columns.start, block.columns.stop)
        filtered.gains.append(gains := structure.gains(beams))
        filtered.statistic[..., columns] = structure.amf(beams, stretch.X[:, columns], gains)
    return filtered
