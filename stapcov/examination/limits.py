"""The largest cube that is examined.

The tests factor matrices over all channels or all pulses, at a cost that grows with the cube of their number. No
signal can interrupt such a step. Within these limits the longest takes under a second.
"""

import numpy as np

from stapcov.detection.response import measure_response
from stapcov.detection.types import Stretch
from stapcov.examination.damage import repaired
from stapcov.examination.examine import Examination
from stapcov.examination.findings import Finding
from stapcov.examination.windows import first_of
from stapcov.support.spelling import setting

MOST_CHANNELS = 128
_MOST_PULSES = 1024
_MOST_ELEMENTS = 1 << 15  # Of a snapshot. A sample of 256 bins then takes 134 MB.
_PART = (16, 64)  # The channels and pulses from which the range response of a larger cube is measured.


def is_too_large(channels: int, pulses: int) -> bool:
    return channels > MOST_CHANNELS or pulses > _MOST_PULSES or channels * pulses > _MOST_ELEMENTS


def unexamined(sample: Stretch) -> Examination:
    """Stand in for the examination of a cube that is too large. A search still fills in missing samples."""
    channels, pulses = sample.plane.shape
    kept_channels = min(channels, MOST_CHANNELS)
    kept_pulses = min(pulses, _MOST_PULSES, _MOST_ELEMENTS // kept_channels)
    subset = setting("channels", f"0:{kept_channels}") + " " + setting("pulses", f"0:{kept_pulses}")
    finding = Finding(
        "unexamined",
        f"The signal is not examined for defects: {channels} channels x {pulses} pulses are too many.",
        f"`stapcov inspect` examines a part, as with {subset}.",
        is_defect=False,
    )
    part = first_of(sample, *_PART)
    response = measure_response(np.where(np.isfinite(part.X), part.X, 0), part.plane.shape[0])
    return Examination([finding], sample.plane.geometry, response, [repaired])
