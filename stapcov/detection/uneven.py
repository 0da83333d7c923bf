"""The threshold on uneven ground, which follows the clutter's share of each beam.

Where the ground is τ times as bright as its training, a beam with the share s of clutter has 1 − s + s·τ times its
usual output. How bright the ground may be is read off its returns. Few movers are seen outside the transmit beam, so a
return there, in a beam that is partly clutter, is a stray from the ground. Even ground has none, and gets no raise.

The constants are fitted on the random radars and the named grounds. benchmarks.constants tries other values.
"""

from dataclasses import replace

import numpy as np

from stapcov.detection.clustering import cluster
from stapcov.detection.plane import Plane
from stapcov.detection.types import Detections, Stretch
from stapcov.support.linalg import Array, decibels

_PER_BINS = 500  # Strays are counted for so many range bins.
# In resolution cells. The transmit aperture is at least the receiving one, so its beam has fallen by 10 dB here.
_TRANSMIT_BEAM = 0.75
_ROAD = 6  # Rows.
_IN_FILE = 0.2  # In resolution cells. Ground that recurs wanders further along the ridge.
_SHARE_ERROR = 0.1  # That of a share, from a training window of 128 bins.
_STRAY_SHARE = 0.3  # Well beyond that error.
_BY_CHANCE = 1  # Noise, or a mover, gives as many strays.
_PLAINLY_UNEVEN = 2.0  # Strays, and returns on the ridge, beyond chance. Even ground seldom has so many.
_MOST_STRAYS = 30.0  # Beyond that, more strays mean more branches of the ridge, and not brighter ones.
# The raise is 1 + _RAISE · strays · ((s − _SHARE_ERROR) / (1 − s))^_POWER.
_RAISE = 4.0
_POWER = 1.3
_AMONG_MOVERS = 0.025  # On the second term, in the transmit beam and on a road.
_MOST_SHARE = 0.98  # It keeps the raise finite.
_LEFT = 0.5  # The false rows that any uneven ground still gives in `_PER_BINS` bins.
_LEFT_A_STRAY = 0.04  # And those that each stray adds.


def _where_movers_are(plane: Plane, found: Detections, rows: Detections) -> Array:
    """A mask of the returns that lie in the transmit beam, or in file with so many `rows` that they are a road."""
    points = plane.points(found.doppler, found.azimuth)
    look = plane.axes[1].place(np.array(plane.geometry.look))
    in_the_beam = plane.gaps(1, points[:, 1], look) < _TRANSMIT_BEAM
    movers = rows[rows.clutter == 0]
    apart = plane.apart(points[:, None], plane.points(movers.doppler, movers.azimuth)).max(axis=-1)
    return in_the_beam | (np.sum(apart < _IN_FILE, axis=1) >= _ROAD)


def _strays(stretch: Stretch, rows: Detections, is_telling: Array, clearest: float) -> float:
    """How many rows in `_PER_BINS` bins of a stretch are strays from the ground, beyond chance."""
    holds_clutter = rows.clutter_share > clearest + _STRAY_SHARE * (1 - clearest)
    is_stray = is_telling & holds_clutter & (rows.clutter == 0) & ~_where_movers_are(stretch.plane, rows, rows)
    bins = max(len(stretch.tested), _PER_BINS // 2)  # One stray in a short cube says little.
    return float(max(0, is_stray.sum() - _BY_CHANCE) * _PER_BINS / bins)


def _raised(plane: Plane, found: Detections, rows: Detections, strays: float) -> Detections:
    """Lower each return's margin by its raise. One that no longer crosses its threshold is labelled clutter."""
    shares = np.minimum(found.clutter_share, _MOST_SHARE)
    odds = np.maximum(shares - _SHARE_ERROR, 0) / (1 - shares)
    weights = np.where(_where_movers_are(plane, found, rows), _AMONG_MOVERS, 1)
    margin_db = found.margin_db - decibels(1 + _RAISE * min(strays, _MOST_STRAYS) * weights * odds**_POWER)
    is_mover = (margin_db > 0) & (found.clutter == 0)
    margin_db = np.where(is_mover, margin_db, found.margin_db)
    return replace(found, margin_db=margin_db, clutter=np.where(is_mover, 0.0, 1.0))


def raised_by_share(
    stretch: Stretch, found: Detections, least_margin_db: Array, clearest: float
) -> tuple[Detections, float]:
    """Raise the thresholds of a stretch's returns, as far as they show its ground to be uneven.

    A return shows that only if it has the `least_margin_db` of its bin, and well more than the share of the `clearest`
    beams. Also returns the false rows a bin that such ground is expected to add to those that are asked for.
    """
    rows = cluster(stretch.plane, found, stretch.response.bandwidth)
    is_telling = rows.margin_db > least_margin_db[rows.range_bin]
    strays = _strays(stretch, rows, is_telling, clearest)
    on_the_ridge = int(np.sum(is_telling & (rows.clutter > 0)))
    is_uneven = strays + max(0, on_the_ridge - _BY_CHANCE) >= _PLAINLY_UNEVEN
    false_rows = (_LEFT + _LEFT_A_STRAY * strays) / _PER_BINS if is_uneven else 0.0
    return _raised(stretch.plane, found, rows, strays), false_rows
