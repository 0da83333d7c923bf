"""How much a model leaves for other families to find: the cheap evidence on which costly ones are dropped."""

from dataclasses import dataclass

import numpy as np

from stapcov.estimators.structures.banded import Whitener
from stapcov.support.linalg import Array, outer_sum, power

_MOST_SNAPSHOTS = 96
# A variance of v costs about 4.3·v dB, of which another family could win back only a part.
_NEGLIGIBLE = 0.04


@dataclass(frozen=True)
class Misfit:
    """The variance of the whitened covariance's eigenvalues, which is 0 for a perfect model, and its error."""

    variance: float
    error: float

    @property
    def is_negligible(self) -> bool:
        return max(self.variance, -_NEGLIGIBLE / 2) + 2 * self.error < _NEGLIGIBLE

    @property
    def is_plain(self) -> bool:
        return self.variance - 3 * self.error > _NEGLIGIBLE


def misfit_of(Z: Array, whitener: Whitener) -> Misfit:
    """Two white snapshots have a squared coherence of 1/p on average. Any colour raises it by that variance.

    The whitener was fitted to these snapshots, so its own estimation error does not count.
    """
    chosen = np.linspace(0, Z.shape[1] - 1, min(Z.shape[1], _MOST_SNAPSHOTS)).astype(int)
    gram = outer_sum(whitener(Z.take(chosen, axis=1)).T)
    # Neighbouring bins may correlate.
    rows, columns = np.triu_indices(len(gram), 1 if len(gram) < 16 else 3)
    coherences = power(gram[rows, columns]) / (gram.diagonal().real[rows] * gram.diagonal().real[columns])
    return Misfit(float(len(Z) * coherences.mean() - 1), len(coherences) ** -0.5)
