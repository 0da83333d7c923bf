"""How much a row looks like a false one, learnt from the flight's own rows that no track has taken.

False rows are not spread evenly. Noise gives rows that barely cross the threshold, and uneven ground gives rows near
the clutter's notch and in the sidelobes. So rows are sorted into classes by beam and loss, and counted by margin.
"""

from collections.abc import Sequence

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.types import CLOSING, COSINE, Rows, Scan
from stapcov.tracking.visibility import IN_THE_BEAM, beam_gain, sector_cosines

_LOSS_EDGES_DB = (-7.0, -3.0)
_LOSS_CLASSES = len(_LOSS_EDGES_DB) + 1
_LEAST_SHARE = 0.1  # No class of loss is taken to fill less of the Dopplers.
_MARGIN_EDGES_DB = (0.5, 1.0, 2.0, 4.0, 7.0)
# The shares of those margins. A mover's are those of one near the threshold, since only such a track is in doubt.
_MOVER_MARGINS = np.array([0.15, 0.13, 0.21, 0.25, 0.16, 0.10])
# Those of false rows: the exponential tail of noise, with some ground. They weigh as much as so many of the flight's.
_FALSE_MARGINS = np.array([0.52, 0.25, 0.15, 0.05, 0.02, 0.01])
_PRIOR_ROWS = 20.0
_CLEAR_MARGIN_DB = 4.0  # Before there are tracks, a row in the beam with this margin is taken for a mover's.


class FalseRows:
    """The classes of a flight's rows, and the volume of each class in range, cosine and closing speed."""

    def __init__(self, scans: Sequence[Scan]) -> None:
        rows = Rows.joined([scan.rows for scan in scans])
        gains = np.concatenate([beam_gain(scan, scan.rows.measured[:, COSINE]) for scan in scans])
        in_beam = gains > IN_THE_BEAM
        self._class = np.where(in_beam, _LOSS_CLASSES, 0) + np.searchsorted(_LOSS_EDGES_DB, rows.loss_db)
        self._margin = np.searchsorted(_MARGIN_EDGES_DB, rows.margin_db)
        self._volumes = sum(_volumes(scan) for scan in scans if scan.coverage.ranges[1] > 0)
        self.likely_movers = in_beam & (rows.margin_db > _CLEAR_MARGIN_DB)

    def log_density(self, is_taken: Array) -> Array:
        """For each row, the logarithm of the density of false rows like it in one scan, over that of movers' margins.

        Rows that are taken do not count as false, and no row counts against itself.
        """
        counts = np.zeros((2 * _LOSS_CLASSES, len(_FALSE_MARGINS)))
        np.add.at(counts, (self._class[~is_taken], self._margin[~is_taken]), 1)
        itself = np.where(is_taken, 0, 1)
        in_class = counts.sum(axis=1)[self._class] - itself
        alike = counts[self._class, self._margin] - itself
        density = (in_class + 1) / np.take(self._volumes, self._class)
        margin_share = (alike + _PRIOR_ROWS * _FALSE_MARGINS[self._margin]) / (in_class + _PRIOR_ROWS)
        return np.log(density * margin_share / _MOVER_MARGINS[self._margin])


def _volumes(scan: Scan) -> Array:
    """The volume of each class in one scan."""
    coverage = scan.coverage
    in_beam = np.mean(beam_gain(scan, sector_cosines(scan)) > IN_THE_BEAM)
    losses = np.bincount(np.searchsorted(_LOSS_EDGES_DB, coverage.loss_db), minlength=_LOSS_CLASSES)
    shares = np.outer([1 - in_beam, in_beam], losses / losses.sum())
    least = _LEAST_SHARE * np.array([[max(1 - in_beam, in_beam)], [in_beam]])
    whole = np.ptp(coverage.ranges) * coverage.cosine_span * coverage.periods[CLOSING]
    return whole * np.maximum(shares, least).ravel()
