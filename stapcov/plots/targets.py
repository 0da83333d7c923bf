"""Panels of a list of targets: range against velocity, before and after the clutter is cancelled."""

from functools import partial
from typing import Any

import numpy as np

from stapcov.plots.panels import DOPPLER, RANGE, Panel, View, edges
from stapcov.results.formats.targets import against_truth, returns
from stapcov.support.linalg import Array

_MOST_COLUMNS = 600
_TITLES = {"before": "Before: the transmit beam's Doppler spectrum", "after": "After: the clutter cancelled"}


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
    found = returns(result)
    listed, rings = found["kind"] == "target", {"facecolors": "none", "linewidths": 1.1}
    marks = [(found, listed, f"Targets ({listed.sum()})", {"marker": "o", "s": 45, "edgecolors": "#d55e00", **rings})]
    if which == "after" and not listed.all():
        marks.append(
            (
                found,
                ~listed,
                f"Clutter returns ({np.sum(~listed)})",
                {"marker": "x", "s": 14, "c": "#009e73", "linewidths": 0.8},
            )
        )
    if which == "after" and (scored := against_truth(result, found)):
        truth, (hits, _) = scored
        label = f"Truth ({len(hits)}, of which {np.sum(~hits)} missed)"
        marks.append(
            (
                truth,
                np.ones(len(hits), bool),
                label,
                {"marker": "s", "s": 120, "edgecolors": "#0072b2", **rings, "linewidths": 0.7},
            )
        )
    for rows, chosen, label, style in marks:
        axes.scatter(across(rows["range_bin"][chosen]), up(rows["doppler"][chosen]), label=label, **style)
    axes.grid(False)
    axes.set(title=_TITLES[which], xlim=x[[0, -1]], xlabel="Range (km)" if in_metres else RANGE)
    axes.set(ylabel="Closing velocity (m/s)" if in_speed else DOPPLER)


TARGET_PANELS: dict[str, Panel] = {which: partial(_map, which) for which in _TITLES}
