"""Scores of tracks: a row for each true mover, and for each further track."""

from collections.abc import Iterator, Mapping

import numpy as np

from stapcov.results.formats.base import Format, Table
from stapcov.results.scans import platform_of
from stapcov.results.tables import Datasets, Row
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.tracking.metrics import Limits, Verdict, judge

_ERRORS = ("range_error_m", "place_error_m", "radial_error_mps", "velocity_error_mps")
_COLUMNS = ["outcome", "mover", "track", "cpis", "detections", *_ERRORS]
_RANGE_BINS = 1.5  # How far a track may be off in range.
_NONE = -1  # In place of the number of a track or a mover.


def default_limits(data: Datasets) -> Limits:
    """The limits for a result of `track`."""
    bin_sizes = data.read("scans/bin_size")[data.read("scans/searched")]
    return Limits(_RANGE_BINS * float(bin_sizes.max(initial=0)))


def _in_the_swath(data: Datasets, truth: Array) -> Array:
    """Blank the (scans, movers, 4) truth with NaN, where a mover lies outside the ranges that were searched."""
    places_by_mover = truth[..., :2].swapaxes(0, 1)
    ranges, _ = platform_of(data).sight(places_by_mover)
    nearest, farthest = data.read("scans/ranges").T
    is_outside = (ranges < nearest) | (ranges > farthest)
    return np.where(is_outside.T[..., None], np.nan, truth)


def _outcomes(verdict: Verdict, truth: Array) -> tuple[Array, Array, Array]:
    """Give the outcome, the mover and the track of each row. The true movers come first, and then all other tracks."""
    movers = np.arange(truth.shape[1])
    first_tracks, other_tracks = np.flatnonzero(verdict.is_first), np.flatnonzero(~verdict.is_first)
    track_of_mover = np.full(len(movers), _NONE)
    track_of_mover[verdict.mover[first_tracks]] = first_tracks

    enters_the_swath = np.isfinite(truth[..., 0]).any(axis=0)
    of_movers = np.select([track_of_mover != _NONE, enters_the_swath], ["tracked", "missed"], "outside")
    of_other_tracks = np.where(verdict.is_second[other_tracks], "second", "false")
    outcome = np.r_[of_movers, of_other_tracks]
    mover = np.r_[movers, verdict.mover[other_tracks]]
    track = np.r_[track_of_mover, other_tracks]
    return outcome, mover, track


def scored(
    data: Datasets, tracks: Mapping[str, Array], truth: Array, limits: Limits | None = None
) -> dict[str, Labelled]:
    """The datasets of a score, for the `tracks` columns of a result of `track` and its (scans, movers, 4) truth.

    A mover that never enters the searched ranges has the outcome 'outside'.
    """
    truth = _in_the_swath(data, truth)
    track_of_entry = tracks["track"] - 1  # A result numbers its tracks from 1.
    scan = np.searchsorted(data.read("scans/time_s"), tracks["time_s"])
    states = np.column_stack([tracks[name] for name in PATH_COLUMNS])
    verdict = judge(track_of_entry, scan, states, truth, platform_of(data), limits or default_limits(data))

    outcome, mover, track = _outcomes(verdict, truth)
    entries_of_rows = [np.flatnonzero(track_of_entry == number) for number in track]
    cpis = [len(entries) for entries in entries_of_rows]
    detections = [tracks["detected"][entries].sum() for entries in entries_of_rows]
    medians = [_median(verdict.errors[entries]) for entries in entries_of_rows]
    columns = {
        "outcome": outcome,
        "mover": mover,
        "track": np.where(track == _NONE, _NONE, track + 1),
        "cpis": np.array(cpis, int),
        "detections": np.array(detections, int),
    }
    columns.update(zip(_ERRORS, np.reshape(medians, (-1, len(_ERRORS))).T, strict=True))

    datasets = {name: Labelled(values, ("score_row",)) for name, values in columns.items()}
    errors_of_first_tracks = verdict.errors[verdict.is_first[track_of_entry]]
    datasets["median_errors"] = Labelled(_median(errors_of_first_tracks), ("kind_of_error",))
    datasets["gospa_m"] = Labelled(verdict.gospa, ("scan",))
    return datasets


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
        yield row | {name: None for name in ("mover", "track") if row[name] in (_NONE, "")}


FORMAT = Format({".csv": Table(lambda data: _COLUMNS, _rows)}, _describe)
