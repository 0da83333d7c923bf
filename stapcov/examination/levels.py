"""A receiver's gain that is uneven over range, or over the channels."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import median_filter

from stapcov.detection.types import Stretch
from stapcov.examination.distortions import Mixing, RangeGains
from stapcov.examination.findings import Finding, named
from stapcov.examination.windows import PulseWindows
from stapcov.support.linalg import Array, decibels, energies
from stapcov.support.spelling import setting

_RUNNING = 33  # Bins. Their median has an error of under 1 dB, however small the array.
_UNEVEN = 4.0  # The most by which the floor may vary, in power: 6 dB.
_FAINT = 100.0  # A bin so far under its neighbours is levelled by its own floor.
_FEWEST_SAMPLES = 6  # Of a bin's floor. With fewer, chance makes some bin of a cube that faint.
_ODD_CHANNEL = 10.0  # Over or under the median channel, in power. Tapers and gain errors stay within that.
# The spread of the lowest quarter of the windows' eigenvalues. White noise gives up to 1.4, by the Marchenko-Pastur
# law. Ground that fills every dimension gives 1.65 or more on 96 random radars, and as a rule over 3.
_WHITE = 1.55


def _running_median(floor: Array) -> Array:
    return median_filter(floor, _RUNNING, mode="mirror")


def _varies(level: Array) -> bool:
    """Whether a stretch's level varies so much that a few such stretches make the cube's uneven."""
    return bool(level.max() >= np.sqrt(_UNEVEN) * level.min())


def _upper_half(level: Array) -> Array:
    """Mark the bins that lie nearer to the highest level than to the lowest, in dB."""
    return np.asarray(level >= np.sqrt(level.max() * level.min()))


def noise_floor(windows: PulseWindows) -> Array:
    """Estimate the noise power of each bin of a stretch. It is 0 where a bin has too few samples to show it."""
    floor = windows.floor
    if windows.even.sum() * max(1, windows.size // 4) < _FEWEST_SAMPLES:
        return np.zeros_like(floor)
    stretch = windows.stretch
    if not _varies(_running_median(floor[stretch.present])):
        return floor
    # A ridge that moves with range leaks past the windows' filter, but not past each Doppler's.
    normalised = replace(stretch, X=stretch.X / stretch.sizes)
    floor_by_doppler = normalised.spectra.floor * stretch.sizes**2
    return np.minimum(floor, floor_by_doppler)


def floor_is_white(windows: PulseWindows) -> bool:
    """Whether the quietest dimensions are all alike where the floor is high, and so hold noise and not the ground."""
    stretch = windows.stretch
    level = _running_median(windows.floor[stretch.present])
    if _varies(level):
        is_high = stretch.present.copy()
        is_high[stretch.present] = _upper_half(level)
        windows = PulseWindows(replace(stretch, X=np.where(is_high, stretch.X, 0)))
    eigenvalues = windows.spectrum[0]
    return bool(eigenvalues[len(eigenvalues) // 4] < _WHITE * eigenvalues[0])


def _levelled(gains: Array, stretch: Stretch) -> Stretch:
    bins = slice(stretch.first_bin, stretch.first_bin + stretch.X.shape[1])
    return replace(stretch, X=stretch.X / gains[bins])


def range_level(floor: Array, is_white: Array) -> Iterator[Finding]:
    """Find a gain that varies over range.

    `floor` is the noise power of each bin of the cube, or 0 where that is not known. `is_white` marks the bins in
    which it is surely noise. Elsewhere it may rise and fall with the ground, which is no defect.
    """
    bins = np.flatnonzero(floor > 0)
    if len(bins) < 2:
        return
    level = _running_median(floor[bins])
    usual = np.median(level)
    faint = bins[floor[bins] * _FAINT < level]
    is_uneven = level.max() > _UNEVEN * level.min()
    if not is_uneven and not len(faint):
        return

    gains = np.ones(len(floor))
    clauses = []
    if is_uneven:
        gains = np.interp(np.arange(len(floor)), bins, np.sqrt(level / usual))
        clauses.append(f"varies by {np.ptp(decibels(level)):.0f} dB over range")
    if len(faint):
        gains[faint] = np.sqrt(floor[faint] / usual)
        clauses.append(f"lies far below the rest in {named('range bin', faint.tolist())}")
    loud = bins[_upper_half(level)]
    is_defect = len(faint) > 0 or bool(is_white[loud].mean() > 0.5)
    subject = "The noise floor" if is_defect else "The floor of noise and ground together"
    yield Finding(
        "level",
        f"{subject} {', and '.join(clauses)}.",
        "The search levels it.",
        remedy=partial(_levelled, gains),
        is_defect=is_defect,
        distortion=RangeGains(gains),
    )


def _channels_levelled(gains: Array, stretch: Stretch) -> Stretch:
    """Divide the channels by their `gains`, in the samples and in any calibration."""
    plane = stretch.plane
    if plane.geometry.gains is not None:
        geometry = replace(plane.geometry, gains=plane.geometry.gains / gains)
        plane = replace(plane, geometry=geometry)
    cube = stretch.cube / gains[plane.channels, None, None]
    return replace(stretch, X=cube.reshape(stretch.X.shape), plane=plane)


def channel_level(sample: Stretch) -> Iterator[Finding]:
    """Find channels that are far louder or fainter than the median channel."""
    plane = sample.plane
    if plane.geometry.table is not None:  # A table's channels may be beams of any gain.
        return
    powers = np.array([np.median(energies(channel)[sample.present]) for channel in sample.cube])
    if not powers.all():
        return
    ratios = powers / np.quantile(powers, 0.5, method="lower")
    odd = (ratios > _ODD_CHANNEL) | (ratios < 1 / _ODD_CHANNEL)
    if not odd.any():
        return
    gains = np.ones(len(plane.geometry.channels))
    gains[plane.channels] = np.sqrt(np.where(odd, ratios, 1))
    clauses = []
    for number, level_db in zip(plane.numbers[0][odd], decibels(ratios[odd]), strict=True):
        comparison = "louder" if level_db > 0 else "fainter"
        clauses.append(f"{number} is {abs(level_db):.0f} dB {comparison}")
    yield Finding(
        "channel",
        f"Channel {', and channel '.join(clauses)} than the others.",
        "The search levels the channels.",
        "Estimates that assume one noise power lose SCNR by it. "
        f"Rescale it, or leave it out with {setting('channels')}.",
        partial(_channels_levelled, gains),
        distortion=Mixing(0, np.diag(gains)),
    )
