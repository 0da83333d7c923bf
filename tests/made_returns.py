"""Stretches, backgrounds and returns that are set up directly, for 6 channels x 16 pulses."""

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Detections, Stretch
from stapcov.radar.geometry import Geometry

PLANE = Plane(Geometry(range(6), range(16), 0.5))  # Its grid is 32 Dopplers x 12 azimuths.
DOPPLER_CELL = 1 / 16


def stretch_of(cube, response=None):
    return Stretch(cube.reshape(96, -1) + 0j, 0, range(cube.shape[-1]), PLANE, response or RangeResponse())


def flat_background(bins=40, response=None, censored=(), strong=()):
    """Every ratio is 1, and the threshold is 14."""
    is_censored, is_strong = np.isin(np.arange(bins), censored), np.isin(np.arange(bins), strong)
    stretch, ratios = stretch_of(np.ones((6, 16, bins)), response), np.ones((32, 12, bins), np.float32)
    return Background(stretch, ratios, np.ones((32, 12)), 14.0, 14.0, ~is_censored, is_censored, is_strong)


def returns(*rows, **columns):
    """Each row is a range bin, a Doppler, an azimuth and an SNR in dB. The threshold is 12 dB."""
    range_bin, doppler, azimuth, snr_db = np.array(rows, float).T
    values = dict.fromkeys(Detections.__dataclass_fields__, 0.0) | dict(
        doppler=doppler, azimuth=azimuth, snr_db=snr_db, margin_db=snr_db - 12, **columns
    )
    return Detections(
        **{name: np.zeros(len(rows)) + value for name, value in values.items()} | {"range_bin": range_bin.astype(int)}
    )
