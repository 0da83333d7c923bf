"""A receiver's gain that is uneven over range, or over the channels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from stapcov.detection.types import Stretch
from stapcov.examination.distortions import Mixing, RangeGains
from stapcov.examination.findings import Finding, named
from stapcov.examination.windows import Windows
from stapcov.support.linalg import Array, decibels, power

_RUNNING = 33  # Bins. Their median has an error of under 1 dB, however small the array.
_UNEVEN = 4.0  # The most by which the floor may vary, in power: 6 dB.
_FAINT = 100.0  # A bin so far under its neighbours is levelled by its own floor.
_ODD_CHANNEL = 10.0  # Over or under the median channel, in power. Tapers and gain errors stay within that.


def _levelled(gains: Array, stretch: Stretch) -> Stretch:
    return replace(stretch, X=stretch.X / gains[stretch.first_bin :][: stretch.X.shape[1]])


def noise_floor(windows: Windows) -> Array:
    """Of each bin. A ridge that moves with range leaks past the windows' filter, but not past each Doppler's."""
    floor, stretch = windows.floor(), windows.stretch
    level = median_filter(floor[stretch.present], _RUNNING, mode="mirror")
    if level.max() < np.sqrt(_UNEVEN) * level.min():
        return floor
    return np.minimum(floor, replace(stretch, X=stretch.X / stretch.sizes).spectra.floor * stretch.sizes**2)


def range_level(floor: Array) -> Iterator[Finding]:
    """From the noise power of each bin of the cube, which is 0 where it is not known."""
    if len(bins := np.flatnonzero(floor > 0)) < 2:
        return
    level = median_filter(floor[bins], _RUNNING, mode="mirror")
    faint, middle = floor[bins] * _FAINT < level, np.median(level)
    uneven = level.max() > _UNEVEN * level.min()
    if uneven or faint.any():
        gains = np.interp(np.arange(len(floor)), bins, np.sqrt(level / middle) ** uneven)
        gains[bins[faint]] = np.sqrt(floor[bins[faint]] / middle)
        found = [f"varies by {np.ptp(decibels(level)):.0f} dB over range"] * bool(uneven)
        found += [f"lies far below the rest in {named('range bin', bins[faint].tolist())}"] * bool(faint.any())
        yield Finding(
            "level",
            f"The noise floor {', and '.join(found)}.",
            "The search levels it.",
            remedy=partial(_levelled, gains),
            is_defect=bool(faint.any()),
            distortion=RangeGains(gains),
        )


def _channels_levelled(gains: Array, stretch: Stretch) -> Stretch:
    plane = stretch.plane
    if plane.geometry.gains is not None:
        plane = replace(plane, geometry=replace(plane.geometry, gains=plane.geometry.gains / gains))
    return replace(stretch, X=(stretch.cube / gains[plane.channels, None, None]).reshape(stretch.X.shape), plane=plane)


def channel_level(sample: Stretch) -> Iterator[Finding]:
    plane, powers = sample.plane, np.median(power(sample.cube[..., sample.present]).mean(axis=1), axis=1)
    if plane.geometry.table is not None or not powers.all():  # A table's channels may be beams of any gain.
        return
    ratios = powers / np.quantile(powers, 0.5, method="lower")
    if not (odd := np.abs(np.log(ratios)) > np.log(_ODD_CHANNEL)).any():
        return
    gains = np.ones(len(plane.geometry.channels))
    gains[plane.channels] = np.sqrt(np.where(odd, ratios, 1))
    found = ", and ".join(
        f"channel {number} is {abs(size):.0f} dB {'louder' if size > 0 else 'fainter'}"
        for number, size in zip(plane.numbers[0][odd], decibels(ratios[odd]), strict=True)
    )
    yield Finding(
        "channel",
        f"C{found[1:]} than the others.",
        "The search levels the channels.",
        "Estimates that assume one noise power lose SCNR by it. Rescale it, or leave it out with --channels.",
        partial(_channels_levelled, gains),
        distortion=Mixing(0, np.diag(gains)),
    )
