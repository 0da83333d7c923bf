"""The noise of a recording, over which the SNR of an injected mover counts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from stapcov.cube.cube import Cube, recorded_snapshots
from stapcov.cube.stated import is_simulated, noise_power_of
from stapcov.detection.plane import Plane
from stapcov.detection.types import Stretch
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.registry import configure
from stapcov.examination.distortions import Canceller, RangeGains
from stapcov.examination.examine import Examination
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, decibels
from stapcov.support.spelling import setting

_WINDOWS = 5  # So many places along range show the noise power.
_WINDOW_BINS = 128  # One training window.
_SHORT_WINDOW_BINS = 48  # Short enough to lie within a step of the gain, and long enough to fit.
_FEWEST_BINS = 16  # In fewer that are not blank, the estimate of a window is too rough to judge by.
_FEWEST_PULSES = 4  # Fewer leave no dimension to the noise.
_UNEVEN_DB = 3.0  # On clean ground, the estimates of the windows agree to half of this.
_CONFIRMED = 0.75  # The share of a change in gain, in dB, that an estimator must also find in the noise.
_COLOURED_DB = 3.0  # Ground that leaves a clear direction at most Dopplers lifts their floor by less.


class Noise(NamedTuple):
    """The noise power of one sample, before any canceller and in a bin whose gain is 1.

    Attributes:
        source: Where it is from, in words.
        range_gains: The receiver's gain over range, where that is uneven.
        doubts: Why a mover's SNR may be other than was asked.
    """

    power: float
    source: str
    range_gains: RangeGains | None
    doubts: list[str]


def _evenly_timed(stretch: Stretch) -> Stretch:
    """Keep the longest run of evenly spaced pulses, if it is long. An estimator takes a gap's jump for noise."""
    steps = np.diff(stretch.plane.times)
    if not len(steps):
        return stretch
    runs = np.r_[0, np.cumsum(~np.isclose(steps, np.median(steps)))]
    in_longest = runs == np.bincount(runs).argmax()
    if in_longest.sum() < _FEWEST_PULSES:
        return stretch
    return stretch.keeping(np.full(stretch.plane.shape[0], True), in_longest)


class _Window(NamedTuple):
    """What `auto` finds in some range bins.

    Attributes:
        floors: For each Doppler, the power that is left in its quietest beam. White noise leaves its own power.
    """

    noise_power: float
    floors: Array


class _Mended:
    """Reads a cube as a search does, with its defects undone, so that its noise should be white and even."""

    def __init__(self, cube: Cube, plane: Plane, examination: Examination) -> None:
        self._cube, self._plane, self._examination = cube, plane, examination

    def window(self, centre: int, size: int, gains: Array | None) -> _Window | None:
        """Measure around a bin, with any `gains` over range put back. It gives None where the cube is blank."""
        size = min(size, self._cube.range_bins)
        bins = np.arange(size) + np.clip(centre - size // 2, 0, self._cube.range_bins - size)
        X = recorded_snapshots(self._cube, bins)
        stretch = self._examination(Stretch(X, int(bins[0]), range(size), self._plane, self._examination.response))
        if stretch.present.sum() < min(size, _FEWEST_BINS):
            return None
        stretch = _evenly_timed(stretch)
        X = stretch.X if gains is None else stretch.X * gains[bins]
        estimate = configure("auto").fit(Training(X[:, stretch.present], stretch.plane.shape[0]))
        beams = stretch.plane.beams
        return _Window(estimate.noise_power, np.min(beams.energies / estimate.structure.gains(beams), axis=1))


def _trend(levelling: RangeGains) -> Array:
    """The gains without those of single faint bins."""
    return median_filter(levelling.gains, _SHORT_WINDOW_BINS + 1, mode="reflect")


def _is_the_receivers(gains: Array, mended: _Mended) -> bool:
    """Whether an uneven floor is the noise's own. Ground that fills most dimensions also lifts it, but less evenly."""
    loudest, quietest = int(gains.argmax()), int(gains.argmin())

    def step_db(put_back: Array | None) -> float:
        louder, quieter = (mended.window(place, _SHORT_WINDOW_BINS, put_back) for place in (loudest, quietest))
        return float(decibels(louder.noise_power / quieter.noise_power)) if louder and quieter else 0.0

    if gains[loudest] == gains[quietest]:
        return True
    levelled, recorded = step_db(None), step_db(gains)
    is_overdone = -levelled > (1 - _CONFIRMED) * (recorded - levelled)
    return not is_overdone


def _doubts(windows: Sequence[_Window], noise_power: float, is_stated: bool) -> Iterator[str]:
    """Why the noise may not be white, even and of this power, once the known defects are undone."""
    spread = np.ptp(decibels(np.array([window.noise_power for window in windows])))
    usual = np.median([np.median(window.floors) for window in windows])
    colour = np.median([decibels(np.median(window.floors) / window.floors.min()) for window in windows])
    excess = decibels(usual / noise_power)
    if spread > _UNEVEN_DB:
        remedy = (
            "Level the cube over range"
            if is_stated
            else f"Level the cube, or give {setting('noise_power')} if ground hides it"
        )
        yield f"The noise seems to vary by {spread:.0f} dB over range, so an SNR may be off by half of that. {remedy}."
    elif colour > _COLOURED_DB:
        yield (
            f"The noise seems {colour:.0f} dB louder at most Dopplers than at others, as after a canceller that "
            "the movers have not passed. If there was one, use the samples from before it."
        )
    elif abs(excess) > _COLOURED_DB:
        side = "over" if excess > 0 else "under"
        yield (
            f"The noise seems to lie {abs(excess):.0f} dB {side} the power that SNRs count from. "
            f"Check {setting('noise_power')}."
        )


def _centres(recorded: Array) -> list[int]:
    """Place the centres of windows over the `recorded` bins, from the first to the last."""
    return np.unique(np.quantile(recorded, np.linspace(0, 1, _WINDOWS), method="nearest")).tolist()


def noise_of(cube: Cube, plane: Plane, examination: Examination, blank: Array, given: float | None) -> Noise:
    """The power that is `given`, or else the file's where the noise is even and white, or else an estimate.

    `blank` is a mask of the range bins that recorded nothing.
    """
    stated = given or noise_power_of(cube)
    stated_source = "as given" if given else "from the file"
    is_noiseless = any(finding.kind == "noise" for finding in examination.findings)
    if stated and (is_noiseless or (is_simulated(cube) and not cube.origin.applied.convolve)):
        return Noise(stated, stated_source, None, [])

    mended = _Mended(cube, plane, examination)
    distortions = [finding.distortion for finding in examination.findings]
    canceller = next((each for each in distortions if isinstance(each, Canceller)), None)
    range_gains, put_back = next((each for each in distortions if isinstance(each, RangeGains)), None), None
    if range_gains is not None and not _is_the_receivers(_trend(range_gains), mended):
        put_back = _trend(range_gains)
        range_gains = None
    measured = (mended.window(centre, _WINDOW_BINS, put_back) for centre in _centres(np.flatnonzero(~blank)))
    windows = [window for window in measured if window]

    if given and canceller:
        noise_power, source = given / canceller.noise_gain, stated_source
    elif stated and (given or not (range_gains or canceller)):
        noise_power, source = stated, stated_source
    elif windows:
        noise_power = float(np.median([window.noise_power for window in windows]))
        source = f"estimated ({setting('noise_power')})"
    else:
        raise StapcovError(
            "the cube is blank, or nearly, so it shows no noise power to measure an SNR by. "
            f"Give {setting('noise_power')}."
        )

    if is_noiseless:
        doubts = [
            f"The cube has no noise to measure an SNR by. Give {setting('add_noise')} or {setting('noise_power')}."
        ]
    elif range_gains and given:
        doubts = [
            f"The noise varies over range, and {setting('noise_power')} is taken for that of the median bin. "
            "Leave it out to have each bin's measured."
        ]
    else:
        doubts = list(_doubts(windows, noise_power, bool(stated))) if windows else []
    return Noise(noise_power, source, range_gains, doubts)
