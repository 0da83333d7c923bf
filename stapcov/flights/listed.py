"""From the list of one CPI to its row of a result of `track`: detections, coverage and ridge, in physical units."""

import numpy as np

from stapcov.detection.chain import target_list
from stapcov.detection.plane import Plane
from stapcov.detection.types import Detections
from stapcov.radar.geometry import Geometry
from stapcov.results.formats.targets import plane_of, stored_peaks
from stapcov.results.result import Result
from stapcov.results.scans import LISTED, LOSS_STEPS, RIDGE_POINTS
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

# One channel measures no azimuth. Its detections are put in the beam, as if that were this wide in direction cosine.
_LONE_CHANNEL_CELL = 0.1
_BEAM_CELLS = 0.75  # The half width of the transmit beam, which is taken to be no wider than the array's own.


def _cosines(geometry: Geometry, azimuths: Array) -> Array:
    """Direction cosines along the array. A missing azimuth is that of the beam."""
    azimuths = np.where(np.isnan(azimuths), geometry.look, azimuths)
    return np.sin(np.radians(azimuths)) * np.cos(np.radians(geometry.elevation))


def _loss_curve(result: Result, geometry: Geometry) -> Array:
    """What clutter costs in the beam at mid-range, at `LOSS_STEPS` even closing speeds. 0 where it is not known."""
    if "look_loss_db" not in result:
        return np.zeros(LOSS_STEPS)
    bins = result.shapes["bin"][0]
    middle = result.read("look_loss_db", slice(bins // 3, bins - bins // 3))
    middle = middle[np.isfinite(middle).all(axis=1)]
    if not len(middle):
        return np.zeros(LOSS_STEPS)
    dopplers = (np.arange(LOSS_STEPS) / LOSS_STEPS - 0.5) * (geometry.units.doppler_sign or 1)
    curve = np.interp(dopplers, result["look_doppler"], np.median(middle, axis=0), period=1)
    return curve - curve.max()


def _coverage(result: Result, geometry: Geometry) -> dict[str, Array | float]:
    """The fields of the tracker's `Coverage`."""
    units = geometry.units
    doppler_axis, azimuth_axis = Plane(geometry).axes

    bins = result["bin"]
    swath = units.metres(np.array([bins.min() - 0.5, bins.max() + 0.5]))
    bin_size = np.ptp(units.metres(np.arange(2)))
    range_cell = bin_size / result.attrs["bandwidth"]

    flatness = np.cos(np.radians(geometry.elevation))
    cosine_cell = azimuth_axis.cell * flatness if azimuth_axis.rate else _LONE_CHANNEL_CELL
    sector = np.clip([result.attrs["azimuth_from"], result.attrs["azimuth_to"]], -90, 90)
    sector_sines = np.ptp(np.sin(np.radians(sector)))
    distinct_sines = min(azimuth_axis.high - azimuth_axis.low, 2)
    cosine_span = max(min(sector_sines, distinct_sines) * flatness, cosine_cell)
    # Channels half a wavelength apart repeat only from one end of the array to the other, which is no fold.
    cosine_period = azimuth_axis.period * flatness if azimuth_axis.period < 2 else 0

    doppler_cell, doppler_period = min(doppler_axis.cell, 1), doppler_axis.period or 1
    speed_cell, fold = np.abs(units.velocity(np.array([doppler_cell, doppler_period])))
    return {
        "ranges": swath,
        "look": _cosines(geometry, np.array(geometry.look)),
        "cosine_span": cosine_span,
        "cells": np.array([range_cell, cosine_cell, speed_cell]),
        "periods": np.array([0, cosine_period, fold]),
        "bin_size": bin_size,
        "loss_db": _loss_curve(result, geometry),
    }


def _padded(values: Array, size: int) -> Array:
    return np.r_[values[:size], np.full(max(size - len(values), 0), np.nan)]


def _in_units(geometry: Geometry, bins: Array, dopplers: Array, azimuths: Array) -> dict[str, Array]:
    return {
        "range_m": geometry.units.metres(bins),
        "velocity_mps": geometry.units.velocity(dopplers),
        "cosine": _cosines(geometry, azimuths),
        "side": np.where(np.abs(azimuths) > 90, -1.0, 1.0),
    }


def _worth_tracking(result: Result) -> Detections:
    """The targets of a list, and its returns of kind clutter that lie in the beam, largest margin first.

    One CPI cannot tell a mover beside a blind zone from the ground. Several can, so the tracker is left to judge.
    """
    plane, attrs = plane_of(result), result.attrs
    returns = target_list(plane, stored_peaks(result), attrs["bandwidth"], (attrs["azimuth_from"], attrs["azimuth_to"]))
    places = plane.axes[1].place(np.r_[plane.geometry.look, np.nan_to_num(returns.azimuth)])
    in_beam = plane.gaps(1, places[1:], places[:1]) < _BEAM_CELLS
    return returns[(returns.clutter == 0) | in_beam]


def listed_row(result: Result, geometry: Geometry, most_rows: int) -> tuple[dict[str, Array | float], list[str]]:
    """The values of one scan, by the names of their datasets; and a warning if it has more than `most_rows`."""
    returns = _worth_tracking(result)
    peaks = {name: getattr(returns, name) for name in LISTED}
    peaks |= _in_units(geometry, peaks["range_bin"], peaks["doppler"], peaks["azimuth"])
    row = {f"scans/{name}": value for name, value in _coverage(result, geometry).items()}
    row |= {f"peaks/{name}": _padded(values, most_rows) for name, values in peaks.items()}

    if "flight/ridge_power" in result:
        ridge = _in_units(geometry, *(result[f"flight/ridge_{name}"] for name in ("range_bin", "doppler", "azimuth")))
        ridge["power"] = result["flight/ridge_power"]
        row |= {f"ridge/{name}": _padded(values, RIDGE_POINTS) for name, values in ridge.items()}
    warnings = []
    if len(returns) > most_rows:
        warnings.append(
            f"A CPI has over {most_rows} rows, and only its best are tracked. Lower {setting('false_alarms')}."
        )
    if len(geometry.channels) == 1:
        warnings.append("One channel measures no azimuth, so every track is put in the middle of the beam.")
    return row, warnings
