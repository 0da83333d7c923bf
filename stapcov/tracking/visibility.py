"""Whether a scan could have seen a mover: in its ranges, in its beam, and clear of the clutter's blind zones."""

import numpy as np

from stapcov.support.linalg import Array
from stapcov.tracking.measurement import folded
from stapcov.tracking.types import CLOSING, COSINE, RANGE, Scan

# The transmit beam is not stated. It is taken to be about as wide as the array's own, with this half width in cells.
_BEAM_CELLS = 0.6
_OUTSIDE_THE_BEAM = 0.1  # Strong movers show in the sidelobes, and some radars light a wider sector.
IN_THE_BEAM = 0.3  # The least gain of a row that counts as in the beam.
_HARMLESS_LOSS = 2.0  # As a ratio: a mover seldom has less than 3 dB to spare.
_SECTOR_STEPS = 257
_LEAST = 0.02  # No zone is so blind that a detection in it is impossible.


def sector_cosines(scan: Scan) -> Array:
    """Direction cosines that are spread evenly over a sector as wide as the searched one, around the beam."""
    return scan.coverage.look + scan.coverage.cosine_span * np.linspace(-0.5, 0.5, _SECTOR_STEPS)


def beam_gain(scan: Scan, cosines: Array) -> Array:
    """How well the beam lights these direction cosines, from 0 to 1."""
    coverage = scan.coverage
    cells_off = folded(cosines - coverage.look, coverage.periods[COSINE]) / coverage.cells[COSINE]
    return np.maximum(1 / (1 + (cells_off / _BEAM_CELLS) ** 4), _OUTSIDE_THE_BEAM)


def clutter_gain(scan: Scan, radial_speeds: Array) -> Array:
    """What the clutter leaves of a mover's chance at these speeds over the ground, from 0 to 1."""
    coverage, platform = scan.coverage, scan.platform
    spot = platform.place_at(np.array(sum(coverage.ranges) / 2), np.array(coverage.look))
    closing = np.nan_to_num(platform.ground_closing(spot)) + radial_speeds
    steps = len(coverage.loss_db)
    nearest = np.rint((closing / coverage.periods[CLOSING] + 0.5) * steps).astype(int) % steps
    return np.minimum(_HARMLESS_LOSS * 10 ** (coverage.loss_db / 10), 1)[nearest]


def visibility(scan: Scan, expected: Array, radial_speeds: Array) -> Array:
    """The chance of a detection at (movers, 3) `expected` measurements, over that of the same mover in the clear."""
    nearest, farthest = scan.coverage.ranges
    in_range = (nearest <= expected[:, RANGE]) & (expected[:, RANGE] <= farthest)
    gains = beam_gain(scan, expected[:, COSINE]) * clutter_gain(scan, radial_speeds)
    return np.maximum(np.where(in_range, gains, 0), _LEAST)
