"""Which range bins train the estimate for a block under test."""

import numpy as np

from stapcov.support.linalg import Array


def available_bins(range_bins: int, first: int, last: int, guard: int) -> int:
    """How many bins lie outside those under test, first…last, and their guards."""
    return max(0, first - guard) + max(0, range_bins - 1 - last - guard)


def training_bins(range_bins: int, first: int, last: int, guard: int, K: int) -> Array:
    """K // 2 bins below first…last and its guards, and the rest above; an edge shifts the shortfall."""
    below_end, above_start = max(0, first - guard), min(range_bins, last + guard + 1)
    below = min(below_end, max(K // 2, K - (range_bins - above_start)))
    return np.r_[below_end - below : below_end, above_start : above_start + K - below]
