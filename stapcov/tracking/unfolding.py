"""The last word on a track's fold: its range must change as fast as its closing speed says."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import cumulative_trapezoid

from stapcov.tracking.types import CLOSING, RANGE, Rows, Scan, Trail

_SIGNIFICANT = 3.0  # In standard errors of the range's rate.


def contradicts_its_fold(trail: Trail, rows: Rows, scans: Sequence[Scan]) -> bool:
    """Whether the ranges of a trail clearly show another fold than its own. `rows` are the trail's.

    A mover beyond the top speed has no hypothesis of its own fold, and a slower one can follow it for a few scans.
    """
    times = np.array([scans[index].time for index in trail.scans])
    times -= times.mean()
    unexplained = rows.measured[:, RANGE] + cumulative_trapezoid(trail.closing, times, initial=0)
    drift = times @ unexplained / (times @ times)
    drift_error = np.linalg.norm(times * rows.errors[:, RANGE]) / (times @ times)
    fold = min(scans[index].coverage.periods[CLOSING] for index in trail.scans)
    return bool(abs(drift) > max(fold / 2, _SIGNIFICANT * drift_error))
