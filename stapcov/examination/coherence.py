"""Whether the range bins of a sample are draws with phases of their own, as the tests' statistics assume.

The ground's are. The sidelobes of a few echoes are not: each echo has one phase in all bins, but for its sign. They may
fill a whole cube that has no ground, and are then one draw, however many bins they reach.
"""

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.support.linalg import adjoint, power


def shared_phase(sample: Stretch) -> float:
    """Return how real the products between different bins are: near 1 for such sidelobes, and near 0 for ground."""
    snapshots = sample.unit.reshape(len(sample.X), -1)
    products = np.triu(adjoint(snapshots) @ snapshots, 1)
    return float(abs(np.sum(products**2)) / (power(products).sum() + 1e-300))
