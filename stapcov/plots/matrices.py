"""Panels of a covariance matrix: an estimate, or a simulated cube's true one."""

from typing import Any

import numpy as np

from stapcov.estimators.structures.beams import Beams
from stapcov.estimators.structures.dense import Dense
from stapcov.plots.panels import AZIMUTH, DOPPLER, RANGE, Panel, View, heat_map, line_style
from stapcov.radar.steering import Grid
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array, decibels, power
from stapcov.support.spelling import setting


def _row(view: View) -> int:
    return view.row("range_bin", view.result.shapes["range_bin"][0] // 2)


def _which(view: View) -> str:
    range_bin = view.result.read("range_bin", _row(view))
    return f"range bin {range_bin}" if range_bin >= 0 else "as estimated"


def _matrix(view: View) -> tuple[Array, float, str]:
    """The covariance, its noise power, and which it is."""
    result = view.result
    if "true_covariance" in result:
        return result["true_covariance"], result.attrs["noise_power"], "the truth"
    covariance, noise, range_bin = (
        result.read(name, _row(view)) for name in ("covariance", "noise_power", "range_bin")
    )
    if not np.isfinite(noise):
        raise StapcovError(f"range bin {range_bin} has no estimate. Choose another with {setting('range_bin')}.")
    return covariance.astype(complex), float(noise), _which(view)


def _magnitude(axes: Any, view: View) -> None:
    covariance, noise, which = _matrix(view)
    elements = np.arange(len(covariance))
    heat_map(axes, elements, elements, decibels(np.abs(covariance) / noise), "Magnitude (dB over noise)", 40)
    axes.invert_yaxis()
    axes.set(title=f"Covariance, {which}", xlabel="Column (element)", ylabel="Row (element)", aspect="equal")


def _eigenvalues(axes: Any, view: View) -> None:
    covariance, noise, which = _matrix(view)
    values = np.linalg.eigvalsh(covariance)[::-1]
    numbers, excess = np.arange(1, len(values) + 1), np.where(values > 1.001 * noise, values - noise, np.nan)
    estimated = "covariance" in view.result
    axes.plot(numbers, decibels(values), label="Clutter plus noise", **line_style(0, len(values)))
    label = "Less the noise: clutter and sampling error" if estimated else "Clutter"
    axes.plot(numbers, decibels(excess), label=label, **line_style(1, len(values)))
    if "rank" in view.result and (rank := view.result.read("rank", _row(view))) >= 0:
        axes.axvline(rank, color="0.45", linestyle="--", linewidth=1, label=f"Clutter rank {rank}")
    axes.axhline(decibels(noise), color="0.45", linestyle=":", label="Noise floor")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], decibels(noise) - 15))
    axes.set(title=f"Eigenvalues, {which}", xlabel="Eigenvalue (number)", ylabel="Power (dB)")
    axes.legend(fontsize="small")


def _plane(view: View) -> tuple[Dense, Grid, float, str]:
    """The matrix, a fine grid for it, its noise power, and which it is."""
    (covariance, noise, which), geometry = _matrix(view), view.geometry
    low, high = (-90, 90) if geometry.table is None else geometry.table.azimuth[[0, -1]]
    grid = Grid(geometry, list(np.linspace(-0.5, 0.5, 129)), list(np.linspace(low, high, 181)))
    values, vectors = np.linalg.eigh(covariance)  # Single precision, or repair=none, can leave it indefinite.
    return Dense((vectors * np.maximum(np.abs(values), 1e-14 * values[-1])) @ vectors.conj().T), grid, noise, which


def _angle_doppler(axes: Any, grid: Grid, by_beam: Array, label: str, title: str) -> None:
    azimuth = np.array(grid.azimuth)
    heat_map(axes, azimuth, np.array(grid.doppler), decibels(by_beam.ravel()[grid.cells()]), label, 70)
    axes.set(title=title, xlabel=AZIMUTH, ylabel=DOPPLER, xticks=range(-180, 181, 30), xlim=azimuth[[0, -1]])


def _spectrum(axes: Any, view: View) -> None:
    """Capon's spectrum p / (yᴴΣ⁻¹y), which is the noise power where there is nothing else."""
    matrix, grid, noise, which = _plane(view)
    _angle_doppler(
        axes, grid, matrix.p / matrix.gains(grid.beams()) / noise, "Power (dB over noise)", f"Capon spectrum, {which}"
    )


def _pattern(axes: Any, view: View) -> None:
    """|wᴴy|² over the plane, for the unit-gain weights of one cell."""
    (matrix, grid, _, which), geometry = _plane(view), view.geometry
    doppler = 0.25 if view.doppler is None else view.doppler
    azimuth = geometry.look if view.azimuth is None else view.azimuth
    cell = Beams(geometry.spatial([azimuth]), geometry.temporal([doppler]))
    response = power(grid.beams().products(matrix.weights(cell) / matrix.gains(cell)))
    _angle_doppler(axes, grid, response, "Gain (dB)", f"Adapted pattern, {which}")
    axes.plot(azimuth, doppler, "+", color="black", markersize=11)


def _taper(axes: Any, view: View) -> None:
    result, row = view.result, _row(view)
    by_pulse = result.attrs["estimator"].startswith("block-banded")
    taper, bandsize = (
        result.read("taper", row)[: len(result["pulse"]) if by_pulse else None],
        result.read("bandsize", row),
    )
    axes.plot(taper, color="black", linewidth=1.3, label="Taper")
    axes.vlines(bandsize, 0, 1, color="0.45", linestyle="--", label=f"Bandsize {bandsize}")
    axes.set(
        title=f"Taper, {_which(view)}",
        ylim=(-0.03, 1.25),
        yticks=np.linspace(0, 1, 6),
    )
    axes.set(xlabel="Lag (pulses)" if by_pulse else "Subdiagonal (elements)", ylabel="Factor on S (ratio)")
    axes.legend(ncols=2, loc="upper center")


def _along_range(axes: Any, view: View) -> None:
    bins, order = view.result["range_bin"], np.argsort(view.result["range_bin"])
    noise = decibels(view.result["noise_power"])
    axes.plot(bins[order], noise[order], color="black", linewidth=1, marker="." if len(bins) < 50 else "")
    axes.ticklabel_format(useOffset=False)
    axes.set(title="Noise power", xlabel=RANGE, ylabel="Power (dB)")


def matrix_panels(datasets: set[str], bins: int) -> dict[str, Panel]:
    """The panels that a result with these datasets can show."""
    panels: dict[str, Panel] = {}
    if datasets & {"covariance", "true_covariance"}:
        panels |= {"covariance": _magnitude, "eigenvalues": _eigenvalues, "spectrum": _spectrum, "pattern": _pattern}
    if "taper" in datasets:
        panels["taper"] = _taper
    if bins > 1 or not panels:
        panels["noise"] = _along_range
    return panels
