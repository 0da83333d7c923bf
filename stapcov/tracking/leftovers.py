"""A second look at the strong rows that joined no track, for the slips that would lose movers without a word."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.measurement import radial_speed
from stapcov.tracking.tracker import find_tracks
from stapcov.tracking.types import COSINE, Scan
from stapcov.tracking.visibility import IN_THE_BEAM, beam_gain

_STRONG_DB = 4.0  # Noise hardly ever gives a row with this margin.
_MOST_SCANS = 40  # The middle of a long flight will do.
_CONVINCING_ROWS = 5
_FASTER = 4.0  # Movers are looked for up to this many times the top speed.


def _mirrored_in_the_beam(scan: Scan) -> Scan:
    """The scan with Doppler and azimuth of the other sign, and only the rows that then lie in the beam."""
    rows = replace(scan.rows, measured=scan.rows.measured * [1, -1, -1])
    in_beam = beam_gain(scan, rows.measured[:, COSINE]) > IN_THE_BEAM
    return replace(scan, rows=rows[in_beam], coverage=replace(scan.coverage, loss_db=scan.coverage.loss_db[::-1]))


class Leftovers:
    """The scans, with only their strong rows that no track has. `is_tracked` is a mask of the rows of all scans."""

    def __init__(self, scans: Sequence[Scan], is_tracked: Array, max_speed: float) -> None:
        first = max(len(scans) - _MOST_SCANS, 0) // 2
        masks = np.split(is_tracked, np.cumsum([len(scan.rows) for scan in scans])[:-1])
        self._scans, self._tracked, self._max_speed = [], 0, max_speed
        for scan, tracked in list(zip(scans, masks, strict=True))[first : first + _MOST_SCANS]:
            strong = scan.rows.margin_db > _STRONG_DB
            self._scans.append(replace(scan, rows=scan.rows[strong & ~tracked]))
            self._tracked += np.sum(strong & tracked)

    def fit_the_other_sense(self) -> bool:
        """Whether more rows make tracks with Doppler and azimuth both mirrored, as swapping I and Q mirrors them.

        The ridge does not show that, since it is its own mirror image.
        """
        mirrored = [_mirrored_in_the_beam(scan) for scan in self._scans]
        found = np.sum(find_tracks(mirrored, self._max_speed).row >= 0)
        are_most = 2 * found > sum(len(scan.rows) for scan in mirrored)
        return bool(found >= _CONVINCING_ROWS and found > self._tracked and are_most)

    def speeds_over_the_top(self) -> list[float]:
        """The radial speed of each mover that a higher top speed would track, in m/s."""
        tracks, speeds = find_tracks(self._scans, _FASTER * self._max_speed), []
        for number in np.unique(tracks.track):
            detected = tracks[(tracks.track == number) & (tracks.row >= 0)]
            radial = abs(radial_speed(detected.states[0], self._scans[detected.scan[0]].platform))
            if len(detected) >= _CONVINCING_ROWS and radial > self._max_speed:
                speeds.append(float(radial))
        return speeds
