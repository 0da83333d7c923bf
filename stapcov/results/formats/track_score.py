"""Scores of tracks: a row for each true mover, and for each further track."""

from collections.abc import Iterator, Mapping

import numpy as np

from stapcov.results.formats.base import Format, Table
from stapcov.results.scans import platform_of
from stapcov.results.tables import Datasets, Row
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.tracking.metrics import Limits, judge

_ERRORS = ("range_error_m", "place_error_m", "radial_error_mps", "velocity_error_mps")
_COLUMNS = ["outcome", "mover", "track", "cpis", "detections", *_ERRORS]
_RANGE_BINS = 1.5  # How far a track may be off in range.


def default_limits(data: Datasets) -> Limits:
    """The limits for a result of `track`."""
    bin_sizes = data.read("scans/bin_size")[data.read("scans/searched")]
    return Limits(_RANGE_BINS * float(bin_sizes.max(initial=0)))


def _in_the_swath(data: Datasets, truth: Array) -> Array:
    """The (scans, movers, 4) truth, with NaN where a mover lies outside the ranges that were searched."""
    ranges = platform_of(data).sight(truth[..., :2].swapaxes(0, 1))[0].T
    nearest, farthest = data.read("scans/ranges").T[..., None]
    return np.where(((ranges < nearest) | (ranges > farthest))[..., None], np.nan, truth)


def scored(
    data: Datasets, tracks: Mapping[str, Array], truth: Array, limits: Limits | None = None
) -> dict[str, Labelled]:
    """The datasets of a score, for the `tracks` columns of a result of `track` and its (scans, movers, 4) truth.

    A mover that never enters the searched ranges has the outcome 'outside'.
    """
    truth, track = _in_the_swath(data, truth), tracks["track"] - 1
    scan = np.searchsorted(data.read("scans/time_s"), tracks["time_s"])
    states = np.column_stack([tracks[name] for name in PATH_COLUMNS])
    verdict = judge(track, scan, states, truth, platform_of(data), limits or default_limits(data))

    is_first = (verdict.mover >= 0) & ~verdict.is_second
    of_movers = np.full(truth.shape[1], -1)
    of_movers[verdict.mover[is_first]] = np.flatnonzero(is_first)
    untracked = np.where(np.isfinite(truth[..., 0]).any(axis=0), "missed", "outside")
    others = np.flatnonzero(~is_first)
    numbers = np.r_[of_movers, others]
    columns = {
        "outcome": np.r_[
            np.where(of_movers >= 0, "tracked", untracked), np.where(verdict.is_second[others], "second", "false")
        ],
        "mover": np.r_[np.arange(len(of_movers)), verdict.mover[others]],
        "track": np.where(numbers >= 0, numbers + 1, -1),
        "cpis": np.array([np.sum(track == number) for number in numbers], int),
        "detections": np.array([np.sum(tracks["detected"][track == number]) for number in numbers], int),
    }
    medians = np.array([_median(verdict.errors[track == number]) for number in numbers]).reshape(-1, len(_ERRORS))
    columns |= dict(zip(_ERRORS, medians.T, strict=True))
    return {name: Labelled(values, ("score_row",)) for name, values in columns.items()} | {
        "median_errors": Labelled(_median(verdict.errors[is_first[track]]), ("kind_of_error",)),
        "gospa_m": Labelled(verdict.gospa, ("scan",)),
    }


def _median(errors: Array) -> Array:
    """The median of each column of (entries, 4) errors, over the entries that have them."""
    known = errors[np.isfinite(errors[:, 0])]
    return np.median(known, axis=0) if len(known) else np.full(errors.shape[1], np.nan)


def describe_score(data: Datasets, group: str = "") -> list[tuple[str, str]]:
    """The lines on a score whose datasets lie in `group`."""
    outcomes = data.read(f"{group}outcome").tolist()
    tracked, missed, false, second, outside = map(outcomes.count, ("tracked", "missed", "false", "second", "outside"))
    truth = f"{tracked} tracked, {missed} missed; {false} false and {second} broken tracks"
    if outside:
        truth += f"; {outside} more movers lie outside the search"
    lines = [("Truth", truth)]
    if tracked:
        in_range, place, radial, velocity = data.read(f"{group}median_errors")
        places = f"{place:.3g} m in place and {in_range:.2g} m in range"
        lines.append(("Median error", f"{places}; {velocity:.2g} m/s in velocity and {radial:.2g} m/s radially"))
    gospa = data.read(f"{group}gospa_m")
    if len(gospa):
        lines.append(("GOSPA", f"{gospa.mean():.0f} m a CPI"))
    return lines


def _describe(data: Datasets) -> list[tuple[str, str]]:
    attrs = data.attrs
    return [
        ("Tracks", attrs["source"]),
        ("Against", attrs["truth"]),
        ("Within", attrs["tolerance"]),
        *describe_score(data),
    ]


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    columns = {name: data.read(name).tolist() for name in _COLUMNS}
    for index in done:
        row = {name: values[index] for name, values in columns.items()}
        yield row | {name: None for name in ("mover", "track") if row[name] in (-1, "")}


TRACK_SCORE = Format({".csv": Table(lambda data: _COLUMNS, _rows)}, _describe)
