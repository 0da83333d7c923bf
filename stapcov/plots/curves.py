"""Panels of a sweep and of the bound."""

from functools import partial
from typing import Any

import numpy as np

from stapcov.plots.panels import AZIMUTH, DOPPLER, Panel, View, line_style, plain_text
from stapcov.radar.notch import USABLE
from stapcov.results.formats import format_of
from stapcov.results.formats.base import all_rows
from stapcov.results.formats.sweep import COLUMNS
from stapcov.support.linalg import decibels

_LABELS = {
    "scnr": "Normalised SCNR (dB)",
    "loss": "SINR loss (dB)",
    "residual": "Held-out residual (dB)",
    "pd": "Detection probability",
}


def _shown_size(view: View) -> int:
    """Choose the index of the K to show. The paper shows K = 161 for p = 256."""
    return view.row("K", int(np.abs(np.log(view.result["K"] / (0.63 * view.result.attrs["p"]))).argmin()))


def _loss(axes: Any, view: View) -> None:
    result, index, geometry = view.result, _shown_size(view), view.geometry
    curves = decibels(result["look_loss"][:, index])
    for number, (name, curve) in enumerate(zip(result["estimator"], curves, strict=True)):
        axes.plot(result["look_doppler"], curve, label=plain_text(name), **line_style(number, len(curve)))
    axes.axhline(decibels(USABLE), color="0.5", linewidth=0.8, zorder=1)
    axes.set(title=f"Azimuth {geometry.look:g}°, K = {result['K'][index]}", xlabel=DOPPLER, ylabel=_LABELS["loss"])
    axes.set(xlim=(-0.5, 0.5), ylim=(max(axes.get_ylim()[0], -40), 1))
    speed = float(geometry.units.velocity(np.ones(())))
    if np.isfinite(speed):
        top = axes.secondary_xaxis(
            "top", functions=(lambda doppler: doppler * speed, lambda velocity: velocity / speed)
        )
        top.set_xlabel("Closing velocity (m/s)")


def _curves(along: str, axes: Any, view: View) -> None:
    """The very numbers of the CSV files: means, and their 95% intervals as bands."""
    result, sizes = view.result, view.result["K"]
    table = format_of("sweep").tables[".csv" if along == "K" else f".{along}.csv"]
    rows = list(table.rows(result, all_rows(result)))
    title = f"p = {result.attrs['p']}"
    if along != "K":
        K = sizes[_shown_size(view)]
        rows = [row for row in rows if row["K"] == K]
        title += f", K = {K}"
    covers_the_front = result["azimuth"][0] <= -90 and result["azimuth"][-1] >= 90
    if along == "azimuth" and covers_the_front and "steering" not in result:
        rows = [row for row in rows if abs(row["azimuth"]) <= 90]  # Behind the array lies a mirror image.
    if result.attrs["metric"] == "pd":
        title += ", SNR {target_snr:g} dB, Pfa {pfa:g}".format_map(result.attrs)
    for index, name in enumerate(result["estimator"]):
        columns = (along, *COLUMNS[result.attrs["metric"]])
        points = [[row[column] for column in columns] for row in rows if row["estimator"] == name]
        x, mean, low, high = np.array(points, float).reshape(-1, 4).T
        style = line_style(index, len(x))
        axes.plot(x, mean, label=plain_text(name), **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
    label = {"K": "Training snapshots K (range bins)", "doppler": DOPPLER, "azimuth": AZIMUTH}[along]
    axes.set(title=title, xlabel=label, ylabel=_LABELS[result.attrs["metric"]])
    if along == "K":
        axes.set_xscale("log")
        ticks = sizes[:: 1 + len(sizes) // 9]
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
    elif along == "azimuth" and len(x) and np.ptp(x) in (180, 360):
        axes.set_xticks(np.linspace(x[0], x[-1], 7 if np.ptp(x) == 180 else 5))


def _bound(axes: Any, view: View) -> None:
    result = view.result
    for index, (K, bound) in enumerate(zip(result["K"], result["relative_bound"], strict=True)):
        axes.plot(result["c_db"], bound, label=f"K = {K}", **line_style(index, len(bound)))
    axes.set(
        title=f"Theorem 3, p = {result.attrs['p']}",
        xlabel="c (dB over noise)",
        ylabel="Relative bound (ratio)",
    )
    axes.legend()


SWEEP_PANELS: dict[str, Panel] = {along: partial(_curves, along) for along in ("K", "doppler", "azimuth")}
LOSS_PANELS: dict[str, Panel] = {"loss": _loss, **SWEEP_PANELS}
BOUND_PANELS: dict[str, Panel] = {"bound": _bound}
