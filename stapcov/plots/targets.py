"""Panels of a list of targets: range against velocity, before and after the clutter is cancelled."""

from functools import partial
from typing import Any

import numpy as np

from stapcov.plots.panels import DOPPLER, RANGE, Panel, View, edges
from stapcov.results.result import Result
from stapcov.support.linalg import Array

_MOST_COLUMNS = 600
_TITLES = {"before": "Before: the transmit beam's Doppler spectrum", "after": "After: the clutter cancelled"}


def _marks(result: Result, after: bool) -> list[tuple[str, str, Any, dict[str, Any]]]:
    """The label of each set of points, the group that it is stored in, which entries it has, and its style."""
    ring = {"facecolors": "none", "linewidths": 1.1}
    marks = [("Targets", "", result["kind"] == "target", {"marker": "o", "s": 60, "edgecolors": "#d55e00", **ring})]
    if after and result.shapes.get("clutter/range_bin", (0,))[0]:
        marks.append(("Clutter returns", "clutter/", ..., {"marker": "x", "s": 14, "c": "#009e73", "linewidths": 0.8}))
    if after and "truth/outcome" in result:
        missed = result["truth/outcome"] == "missed"
        marks.append(("Missed", "truth/", missed, {"marker": "s", "s": 90, "edgecolors": "#0072b2", **ring}))
    return marks


def _map(which: str, axes: Any, view: View) -> None:
    result, units = view.result, view.geometry.units
    in_metres, in_speed = units.sample_rate is not None, None not in (units.prf, units.frequency)

    def across(bins: Array) -> Array:
        return units.metres(bins) / 1000 if in_metres else bins

    def up(doppler: Array) -> Array:
        return units.velocity(doppler) if in_speed else doppler

    # A target's column would be thinner than a pixel, so each shows the strongest of several bins.
    order = np.argsort(result["bin"])
    starts = np.arange(0, len(order), 1 + len(order) // _MOST_COLUMNS)
    values = np.fmax.reduceat(result[f"{which}_db"][order], starts).T
    finite = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low = max(0.0, float(np.quantile(finite, 0.3)))
    high = max(low + 15, float(np.quantile(finite, 0.999 if which == "before" else 0.9998)))
    x, y = across(edges(result["bin"][order][starts])), up(edges(result["map_doppler"]))
    mesh = axes.pcolormesh(x, y, np.maximum(values, low), vmin=low, vmax=high, cmap="Greys", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label="Power (dB over noise)", pad=0.01, aspect=25)
    for label, place, chosen, style in _marks(result, which == "after"):
        bins, doppler = (result[f"{place}{name}"][chosen] for name in ("range_bin", "doppler"))
        axes.scatter(across(bins), up(doppler), label=f"{label} ({len(bins)})", **style)
    axes.grid(False)
    axes.set(title=_TITLES[which], xlim=x[[0, -1]], xlabel="Range (km)" if in_metres else RANGE)
    axes.set(ylabel="Closing velocity (m/s)" if in_speed else DOPPLER)


TARGET_PANELS: dict[str, Panel] = {which: partial(_map, which) for which in _TITLES}
