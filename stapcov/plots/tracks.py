"""Panels of tracks: the flight from above, the tracks over their detections, and their speeds as they unfold."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stapcov.plots.panels import Panel, View
from stapcov.results.result import Result
from stapcov.results.scans import platform_of
from stapcov.support.linalg import Array

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#000000")
_MOST_NUMBERS = 40  # More would hide each other, and the map.
_KM_FROM = 2000.0  # A map that reaches so many metres is in km.
_MARGIN = 0.12  # Around the tracks, as a share of their extent.


def _tracks(result: Result) -> Iterator[tuple[int, Array, Array, str]]:
    """The number of each track, masks of its rows and of its detections, and its colour."""
    of_rows, of_detections = result["track"], result["detections/track"]
    for number in np.unique(of_rows).tolist():
        yield number, of_rows == number, of_detections == number, _COLOURS[(number - 1) % len(_COLOURS)]


def _number(axes: Any, number: int, place: Any, colour: str) -> None:
    if number <= _MOST_NUMBERS:
        style = {"color": colour, "fontsize": "small", "fontweight": "bold"}
        axes.annotate(str(number), place, xytext=(5, 3), textcoords="offset points", **style)


def _places(result: Result, group: str = "") -> Array:
    return np.column_stack([result[f"{group}east_m"], result[f"{group}north_m"]])


def _as_map(axes: Any, result: Result, title: str) -> float:
    """Label the axes as a map, and return the metres in their unit."""
    is_wide = np.nanmax(result["scans/ranges"], initial=0) > _KM_FROM
    unit = "km" if is_wide else "m"
    axes.set(title=title, xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    return 1000.0 if is_wide else 1.0


def _draw_platform(axes: Any, result: Result, unit: float) -> None:
    path = result["scans/position"][:, :2] / unit
    axes.plot(*path.T, color="black", linewidth=2, marker="D", markersize=5, markevery=[-1], label="Platform")


def _flight(axes: Any, view: View) -> None:
    result = view.result
    unit, platform = _as_map(axes, result, "The flight from above"), platform_of(result)
    axes.scatter(*_places(result, "detections/").T / unit, s=3, color="0.7", linewidths=0, label="Detections")
    _draw_platform(axes, result, unit)
    searched = np.flatnonzero(result["scans/searched"])
    for index, scan in enumerate(searched[[0, -1]] if len(searched) else ()):
        far = platform[scan].place_at(np.array(result["scans/ranges"][scan, 1]), np.array(result["scans/look"][scan]))
        beam = np.array([platform.position[scan, :2], far]) / unit
        axes.plot(*beam.T, ":", color="0.4", linewidth=0.8, label=None if index else "First and last beam")
    places = _places(result) / unit
    for number, rows, _, colour in _tracks(result):
        label = "Tracks, with a dot at the end" if number == 1 else None
        axes.plot(*places[rows].T, color=colour, marker="o", markersize=4, markevery=[-1], label=label)
    axes.set_aspect("equal", adjustable="datalim")


def _map(axes: Any, view: View) -> None:
    result = view.result
    unit = _as_map(axes, result, "The tracks, over their detections")
    places, detections = _places(result) / unit, _places(result, "detections/") / unit
    axes.scatter(*detections.T, s=5, color="0.75", linewidths=0, label="Detections")
    _draw_platform(axes, result, unit)
    for number, rows, detected, colour in _tracks(result):
        axes.scatter(*detections[detected].T, s=7, color=colour, alpha=0.45, linewidths=0)
        axes.plot(*places[rows].T, color=colour, linewidth=1.8, marker="o", markersize=4, markevery=[-1])
        _number(axes, number, places[rows][-1], colour)
    if len(places):  # The view closes in on the tracks.
        margin = _MARGIN * np.ptp(places, axis=0).max()
        axes.dataLim.set_points(np.array([places.min(axis=0) - margin, places.max(axis=0) + margin]))
        axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")


def _speed(axes: Any, view: View) -> None:
    result = view.result
    start = result["scans/time_s"][0]
    times, radial = result["time_s"] - start, result["radial_mps"]
    seen_at, as_seen = result["detections/time_s"] - start, result["detections/folded_radial_mps"]
    half_fold = np.nanmax(result["scans/periods"][:, -1], initial=0) / 2
    if half_fold < result.attrs["max_speed"]:
        axes.axhspan(-half_fold, half_fold, color="0.93", zorder=0)
    for number, rows, detected, colour in _tracks(result):
        axes.scatter(seen_at[detected], as_seen[detected], s=12, marker="x", color=colour, linewidths=0.7)
        axes.plot(times[rows], radial[rows], color=colour, linewidth=1.5)
        _number(axes, number, (times[rows][-1], radial[rows][-1]), colour)
    axes.margins(x=0.08)
    axes.set_title("Speeds: folded in each CPI (x), and unfolded")
    axes.set(xlabel="Time from the first CPI (s)", ylabel="Speed toward the radar (m/s)")


def _gospa(axes: Any, view: View) -> None:
    times = view.result["time_s"]
    axes.plot(times - times[0], view.result["gospa_m"], color="black", marker="o", markersize=3)
    axes.set(title="Tracks against the truth", xlabel="Time from the first CPI (s)", ylabel="GOSPA (m)")
    axes.set_ylim(bottom=0)


TRACK_PANELS: dict[str, Panel] = {"flight": _flight, "map": _map, "speed": _speed}
TRACK_SCORE_PANELS: dict[str, Panel] = {"gospa": _gospa}
