"""What the detections and the ground of a flight say against the way that it is described."""

from collections.abc import Iterator

import numpy as np

from stapcov.results.scans import detected, platform_of, ridge_of, scans_of
from stapcov.results.tables import Datasets
from stapcov.support.spelling import setting
from stapcov.tracking.association import FEWEST_ROWS
from stapcov.tracking.leftovers import Leftovers
from stapcov.tracking.ridge import Contradiction, contradiction, shows_motion
from stapcov.tracking.types import CLOSING

_MOST_ABOVE_THE_GROUND = 0.25  # The share of detections that may lie nearer than any ground.
_BINS_TO_UNFOLD = 2  # Two folds are told apart once their ranges have drifted so many bins apart.
_TURN_SLACK = 3.0  # Degrees within which a turn counts as a half turn.


def _remedy(found: Contradiction, azimuth_sign: int) -> str:
    other_sign = setting("azimuth_sign", -azimuth_sign)
    if found.other_sign and not found.turn:
        return f"It fits {other_sign}, or a boresight on the other side of the flight path."
    turned = f"a boresight {abs(found.turn):.3g} degrees {'more' if found.turn > 0 else 'less'} than the stated one"
    if found.other_sign:
        return f"It fits {turned}, with {other_sign}."
    if abs(found.turn) > 180 - _TURN_SLACK:
        return f"It fits {turned}, or the other {setting('doppler_sign')}."
    return f"It fits {turned}. That is the compass bearing of the array's broadside, with the crab in it."


def _of_the_ridge(data: Datasets) -> Iterator[str]:
    ridge = ridge_of(data)
    if data.attrs["platform"] == "none":
        if shows_motion(ridge):
            yield (
                "The clutter's ridge shows that the radar moves, and no platform is stated, so places and speeds are "
                f"wrong. Give the navigation log with {setting('platform')}."
            )
        return
    found = contradiction(ridge, platform_of(data))
    if found is not None:
        yield (
            "The clutter's ridge contradicts the boresight or the azimuth sign, so places and speeds are wrong. "
            + _remedy(found, data.attrs["azimuth_sign"])
        )


def _of_the_height(data: Datasets) -> Iterator[str]:
    platform, present = platform_of(data), detected(data)
    heights = np.abs(platform.position[:, 2] - platform.ground_up(platform.position[:, :2]))
    too_near = (data.read("peaks/range_m") < heights[:, None])[present]
    if too_near.sum() > _MOST_ABOVE_THE_GROUND * len(too_near):
        yield (
            f"{too_near.mean():.0%} of the detections lie nearer than the ground, {np.median(heights):.0f} m away, "
            f"and start no track. Check {setting('range_start')}, {setting('ground_height')} and the platform's "
            "height."
        )


def _of_the_length(data: Datasets) -> Iterator[str]:
    searched = data.read("scans/searched")
    if searched.sum() < FEWEST_ROWS:
        yield f"A track needs {FEWEST_ROWS} CPIs or more, and there are {searched.sum()}. Give more of the flight."
        return
    folds, seconds = data.read("scans/periods")[searched, CLOSING], np.ptp(data.read("scans/time_s")[searched])
    needed = _BINS_TO_UNFOLD * data.read("scans/bin_size")[searched].max() / folds.max()
    if np.ptp(folds) == 0 and folds[0] < 2 * data.attrs["max_speed"] and seconds < needed:
        yield (
            f"The flight lasts {seconds:.2g} s, and with one PRF it takes {needed:.2g} s for range to unfold a speed. "
            f"Speeds may be off by multiples of {folds[0]:.3g} m/s. "
            f"Give more of the flight, or lower {setting('max_speed')}."
        )


def _of_the_leftovers(data: Datasets) -> Iterator[str]:
    leftovers = Leftovers(scans_of(data), data.read("detections/track") > 0, data.attrs["max_speed"])
    if leftovers.fit_the_other_sense():
        yield (
            "More detections make tracks with Doppler and azimuth mirrored, so I and Q seem to have the opposite "
            f"sense. Search the cubes with {setting('conjugate', True)}, or without it if it was given."
        )
        return
    speeds = leftovers.speeds_over_the_top()
    if speeds:
        movers = "A mover has" if len(speeds) == 1 else f"{len(speeds)} movers have"
        yield (
            f"{movers} no track for being too fast, at up to {max(speeds):.0f} m/s along the line of sight. "
            f"Raise {setting('max_speed')}."
        )


def doubts(data: Datasets) -> list[str]:
    """The warnings about a finished result of `track`."""
    if "shard" in data.attrs:
        return []
    # With a wrong platform, what is left over would only mislead.
    of_the_platform = [*_of_the_ridge(data), *_of_the_height(data)]
    return [*(of_the_platform or _of_the_leftovers(data)), *_of_the_length(data)]
