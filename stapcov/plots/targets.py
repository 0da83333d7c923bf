"""Panels of a list of targets: range against velocity, before and after cancelling, and against azimuth."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from stapcov.plots.panels import AZIMUTH, DOPPLER, OUTCOME_STYLES, RANGE, Panel, View, edges
from stapcov.results.result import Result
from stapcov.support.linalg import Array

_MOST_COLUMNS = 600
_MOST_NUMBERS = 30  # More would hide each other, and the map.
_KILOMETRES_FROM = 2000  # Metres. A shorter axis would have ticks such as 0.002 km.
_TITLES = {"before": "Before: the transmit beam's Doppler spectrum", "after": "After: the clutter cancelled"}
_CLUTTER = {"marker": "x", "s": 14, "c": "#cc79a7", "linewidths": 0.8}


class _Scale(NamedTuple):
    """An axis: the column that it shows, in which units, and its label."""

    column: str
    convert: Callable[[Array], Array]
    label: str


def _range_scale(view: View) -> _Scale:
    units = view.geometry.units
    if not units.sample_rate:
        return _Scale("range_bin", np.asarray, RANGE)
    if units.metres(view.result["bin"]).max() < _KILOMETRES_FROM:
        return _Scale("range_bin", units.metres, "Range (m)")
    return _Scale("range_bin", lambda bins: units.metres(bins) / 1000, "Range (km)")


def _doppler_scale(view: View) -> _Scale:
    units = view.geometry.units
    if units.prf and units.frequency:
        return _Scale("doppler", units.velocity, "Closing velocity (m/s)")
    return _Scale("doppler", np.asarray, DOPPLER)


def _marks(result: Result) -> list[tuple[str, str, Any, dict[str, Any]]]:
    """The label of each set of points, the group that it is stored in, which entries it has, and its style."""
    if "kind" not in result:  # A cube.
        return [("Movers", "truth/", ..., OUTCOME_STYLES["found"])] if "truth/range_bin" in result else []
    marks = [("Targets", "", result["kind"] == "target", OUTCOME_STYLES["found"] | {"edgecolors": "#d55e00"})]
    if "outcome" in result:
        places = {"found": "", "missed": "truth/", "false": ""}
        marks = [
            (name.title(), at, result[f"{at}outcome"] == name, OUTCOME_STYLES[name]) for name, at in places.items()
        ]
    (clutter_returns,) = result.shapes.get("clutter/range_bin", (0,))
    if clutter_returns:
        marks.append(("Clutter returns", "clutter/", ..., _CLUTTER))
    return marks


def _points(axes: Any, result: Result, across: _Scale, up: _Scale) -> None:
    def places(group: str, chosen: Any) -> list[Array]:
        return [scale.convert(result[group + scale.column][chosen]) for scale in (across, up)]

    for label, group, chosen, style in _marks(result):
        x, y = places(group, chosen)
        axes.scatter(x, y, label=f"{label} ({len(x)})", **style)
    for number, place in enumerate(zip(*places("", slice(_MOST_NUMBERS)), strict=True) if "kind" in result else (), 1):
        axes.annotate(str(number), place, xytext=(0, 7), textcoords="offset points", ha="center", fontsize="x-small")


def _map(which: str, axes: Any, view: View) -> None:
    result = view.result
    across, up = _range_scale(view), _doppler_scale(view)
    searched = "kind" in result
    # A target's column would be thinner than a pixel, so each shows the strongest of several bins.
    order = np.argsort(result["bin"])
    starts = np.arange(0, len(order), 1 + len(order) // _MOST_COLUMNS)
    values = np.fmax.reduceat(result[f"{which}_db"][order], starts).T
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low = max(0.0, float(np.quantile(finite, 0.3)))
    high = max(low + 15, float(np.quantile(finite, 0.999 if which == "before" else 0.9998)))
    x, y = across.convert(edges(result["bin"][order][starts])), up.convert(edges(result["map_doppler"]))
    mesh = axes.pcolormesh(x, y, np.maximum(values, low), vmin=low, vmax=high, cmap="Greys", rasterized=True)
    axes.figure.colorbar(
        mesh, ax=axes, label=f"Power (dB over {'noise' if searched else 'median'})", pad=0.01, aspect=25
    )
    if which == "after" or not searched:
        _points(axes, result, across, up)
    axes.grid(False)
    title = _TITLES[which] if searched else "The transmit beam's Doppler spectrum"
    axes.set(title=title, xlim=x[[0, -1]], xlabel=across.label, ylabel=up.label)


def _azimuth(axes: Any, view: View) -> None:
    result, across = view.result, _range_scale(view)
    _points(axes, result, across, _Scale("azimuth", np.asarray, AZIMUTH))
    span = across.convert(np.array([result["bin"].min() - 0.5, result["bin"].max() + 0.5]))
    axes.margins(y=0.12)
    axes.set(title="Numbers are the rows of the list, from 1", xlim=span, xlabel=across.label, ylabel=AZIMUTH)


TARGET_PANELS: dict[str, Panel] = {which: partial(_map, which) for which in _TITLES} | {"azimuth": _azimuth}
