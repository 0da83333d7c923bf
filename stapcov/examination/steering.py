"""Channels that do not answer as the radar's description says."""

from collections.abc import Iterator

import numpy as np

from stapcov.detection.types import Stretch
from stapcov.examination.findings import Finding
from stapcov.radar.calibration import directions, straightness
from stapcov.support.spelling import setting

# The share of an echo that no steering vector takes up: as much as from phases that are 13° off. Less costs under
# 0.25 dB, and its ghosts stay under their thresholds.
_MISFIT = 0.05


def uncalibrated(sample: Stretch) -> Iterator[Finding]:
    """Find that the ground's wavefront is bent across the channels, so that no steering vector fits it."""
    plane = sample.plane
    geometry = plane.geometry
    # The clutter's elevation is not known, so only a line array can be checked by it.
    has_rows = geometry.positions is not None and np.ptp(geometry.positions[:, 1]) > 0
    if geometry.table is not None or has_rows:
        return
    along_the_array = np.argsort(geometry.along[plane.channels], kind="stable")
    steering_vectors = directions(geometry)[plane.channels]
    fit = straightness(steering_vectors[along_the_array], sample.unit[along_the_array])
    if fit < 1 - _MISFIT:
        is_calibrated = geometry.gains is not None
        remedy = (
            f"Check {setting('positions')} and the order of the channels."
            if is_calibrated
            else f"Give {setting('calibrate', True)}."
        )
        yield Finding(
            "calibration",
            f"The channels are not calibrated: the best steering vector takes up {fit:.0%} of an echo from the ground.",
            f"The list may lack movers, or show them at several wrong azimuths. {remedy}",
            f"Every beam loses as much. {remedy}",
            only_in_beams=True,
        )
