"""Panels of a detection run."""

from typing import Any

import numpy as np

from stapcov.plots.panels import DOPPLER, RANGE, Panel, View, heat_map
from stapcov.results.formats.base import all_rows, blocks
from stapcov.results.formats.detect import detections
from stapcov.results.result import Result
from stapcov.support.linalg import Array, decibels


def _over_azimuth(result: Result) -> Array:
    """(range bins, dopplers): the largest statistic."""
    return np.concatenate(
        [np.nan_to_num(result.read("statistic", block)).max(axis=2) for block in blocks(all_rows(result))]
    )


def _map(axes: Any, view: View) -> None:
    result = view.result
    bins, order, found = result["range_bin"], np.argsort(result["range_bin"]), detections(result)
    # Beyond a few hundred columns a target's would be thinner than a pixel, so each shows its strongest bin.
    starts = np.arange(0, len(bins), 1 + len(bins) // 500)
    values = decibels(np.maximum.reduceat(_over_azimuth(result)[order], starts))
    label = f"{result.attrs['statistic'].upper()}, largest over azimuth (dB)"
    heat_map(
        axes,
        bins[order][starts],
        result["doppler"],
        values.T,
        label,
        np.ptp(np.quantile(values.clip(-300), (0.1, 1))),
    )
    cells = np.unique(found[:, :2], axis=0)
    for colour, width in (("black", 2.2), ("white", 0.9)):
        axes.scatter(*cells.T, s=45, facecolors="none", edgecolors=colour, linewidths=width)
    axes.set(
        title=f"Range-Doppler map, pfa {result.attrs['pfa']:g} (rings: detections)",
        xlabel=RANGE,
        ylabel=DOPPLER,
    )


def _profile(axes: Any, view: View) -> None:
    """Along range, in the beam of the strongest cell: of the whole run, or of the range bin asked for."""
    result = view.result
    row = view.row("range_bin", int(_over_azimuth(result).max(axis=1).argmax()))
    grid = np.where(result["distinct_beam"], result.read("statistic", row), -1)
    doppler, azimuth = np.unravel_index(grid.argmax(), grid.shape)
    bins, order = result["range_bin"], np.argsort(result["range_bin"])
    statistic, threshold = (
        decibels(result.read(name, np.s_[:, doppler, azimuth])) for name in ("statistic", "threshold")
    )
    axes.plot(
        bins[order],
        statistic[order],
        color="#0072b2",
        linewidth=0.9,
        label="Statistic",
        marker="." if len(bins) < 50 else "",
    )
    axes.plot(bins[order], threshold[order], color="black", linestyle="--", linewidth=1.2, label="Threshold")
    above = statistic > threshold
    axes.plot(
        bins[above],
        statistic[above],
        "o",
        color="black",
        markerfacecolor="white",
        markersize=5,
        label="Detection",
    )
    axes.set_ylim(bottom=max(axes.get_ylim()[0], np.nanmedian(statistic.clip(-300)) - 15))
    axes.set(title=f"Doppler {result['doppler'][doppler]:g}, azimuth {result['azimuth'][azimuth]:g}°")
    axes.set(xlabel=RANGE, ylabel=f"{result.attrs['statistic'].upper()} (dB)")
    axes.legend(ncols=3, loc="lower center", fontsize="small", framealpha=0.95)


DETECT_PANELS: dict[str, Panel] = {"map": _map, "profile": _profile}
