"""The threshold on uneven ground, which rises with the clutter's share of each beam.

Where the ground is τ times as bright as its training, a beam with the share s of clutter has 1 − s + s·τ times its
usual output. So the raise grows with s / (1 − s), the clutter over the noise in that beam. How bright the ground may be
is read off its returns. Few movers are seen outside the transmit beam, so a return there, in a beam that is partly
clutter, is a *stray* from the ground. Even ground has no strays, and gets no raise.
"""

from dataclasses import replace

import numpy as np

from stapcov.detection.clustering import cluster
from stapcov.detection.pilot import Pilot
from stapcov.detection.plane import Plane
from stapcov.detection.share import clearest_share, clutter_shares
from stapcov.detection.types import Detections, Stretch
from stapcov.support.linalg import Array, decibels

# In resolution cells. The transmit aperture is at least the receiving one, so its beam has fallen by 10 dB here.
_TRANSMIT_BEAM = 0.75
_IN_FILE = 0.2  # Likewise: how far the vehicles of one road lie apart. Ground that recurs wanders further.
_ROAD = 6  # So many rows in file are a road. Ground on the random radars seldom gives as many.

_PER_BINS = 500  # Strays are counted for so many range bins, about one stretch.
_STRAY_SHARE = 0.3  # Three times the error of a share.
_BY_CHANCE = 1  # Noise, or a mover, gives as many strays.

# The raise is 1 + strays · weight · s / (1 − s). These three are fitted on the random radars, by benchmarks.constants.
_WEIGHT = 6.0
_WEIGHT_AMONG_MOVERS = 0.06  # In the transmit beam and on a road, where a return is far more likely a mover.
_MOST_STRAYS = 10.0  # More strays mean more branches of the ridge, and not brighter ones.
_MOST_SHARE = 0.98  # It keeps the raise finite.

_BUILDING_DB = 3.0  # Over the threshold. That is not set for the notch, so fainter returns there may be speckle.
_PLAINLY_UNEVEN = 2.0  # Strays, and buildings on the ridge, beyond chance. Even ground seldom has so many.
# The false rows that such ground still gives in `_PER_BINS` bins, and those that each stray adds: a straight line
# through the counts of the random radars.
_FALSE_ROWS = 0.5
_FALSE_ROWS_A_STRAY = 0.04


def _among_movers(plane: Plane, found: Detections, rows: Detections) -> Array:
    """Return a mask of the returns that lie in the transmit beam, or in file with enough `rows` for a road."""
    points = plane.points(found.doppler, found.azimuth)
    look = plane.axes[1].place(np.array(plane.geometry.look))
    in_the_beam = plane.gaps(1, points[:, 1], look) < _TRANSMIT_BEAM

    movers = rows[rows.clutter == 0]
    apart = plane.apart(points[:, None], plane.points(movers.doppler, movers.azimuth))
    in_file = np.sum(apart.max(axis=-1) < _IN_FILE, axis=1)
    return in_the_beam | (in_file >= _ROAD)


def _beyond_chance(marks: Array) -> int:
    return max(0, int(marks.sum()) - _BY_CHANCE)


def _strays(stretch: Stretch, pilot: Pilot, rows: Detections, is_telling: Array) -> float:
    """Count the rows that are strays from the ground, beyond chance and for `_PER_BINS` bins."""
    clearest = clearest_share(stretch.plane, pilot)
    holds_clutter = rows.clutter_share > clearest + _STRAY_SHARE * (1 - clearest)
    is_off_the_ridge = rows.clutter == 0
    is_stray = is_telling & holds_clutter & is_off_the_ridge & ~_among_movers(stretch.plane, rows, rows)
    bins = max(len(stretch.tested), _PER_BINS // 2)  # One stray in a short cube says little.
    return _beyond_chance(is_stray) * _PER_BINS / bins


def _raised(plane: Plane, found: Detections, rows: Detections, strays: float) -> Detections:
    """Lower each return's margin by its raise. One that no longer crosses keeps its margin, and is labelled clutter."""
    shares = np.minimum(found.clutter_share, _MOST_SHARE)
    clutter_over_noise = shares / (1 - shares)
    weights = np.where(_among_movers(plane, found, rows), _WEIGHT_AMONG_MOVERS, _WEIGHT)
    raises = 1 + min(strays, _MOST_STRAYS) * weights * clutter_over_noise
    raised_margin_db = found.margin_db - decibels(raises)

    is_mover = (raised_margin_db > 0) & (found.clutter == 0)
    margin_db = np.where(is_mover, raised_margin_db, found.margin_db)
    return replace(found, margin_db=margin_db, clutter=np.where(is_mover, 0.0, 1.0))


def _false_rows_a_bin(strays: float, on_the_ridge: int) -> float:
    """Return the false rows that ground with so many strays, and buildings on the ridge, adds to those asked for."""
    if strays + on_the_ridge < _PLAINLY_UNEVEN:
        return 0.0
    return (_FALSE_ROWS + _FALSE_ROWS_A_STRAY * strays) / _PER_BINS


def raised_by_share(
    stretch: Stretch, pilot: Pilot, found: Detections, telling_margins_db: Array
) -> tuple[Detections, float]:
    """Give a stretch's returns their clutter share, and raise their thresholds as far as they show uneven ground.

    A return shows that only if it has the `telling_margins_db` of its bin. Also returns the false rows a bin that such
    ground is expected to add to those that are asked for.
    """
    if not len(found):
        return found, 0.0
    plane = stretch.plane
    shares = clutter_shares(plane, pilot, plane.points(found.doppler, found.azimuth))
    found = replace(found, clutter_share=shares)
    rows = cluster(plane, found, stretch.response.bandwidth)
    excess_db = rows.margin_db - telling_margins_db[rows.range_bin]
    strays = _strays(stretch, pilot, rows, is_telling=excess_db > 0)
    is_building = excess_db > _BUILDING_DB
    on_the_ridge = _beyond_chance(is_building & (rows.clutter > 0))
    return _raised(plane, found, rows, strays), _false_rows_a_bin(strays, on_the_ridge)
