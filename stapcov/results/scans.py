"""The rows of a result of `track`, one a CPI, and reading them as the tracker's scans."""

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.results.tables import Datasets
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array
from stapcov.tracking.measurement import standard_errors
from stapcov.tracking.ridge import RidgePoints
from stapcov.tracking.types import CLOSING, Coverage, Rows, Scan

LOSS_STEPS = 128
RIDGE_POINTS = 16
# The columns of a detection, as `targets` has them.
LISTED = ("range_bin", "doppler", "azimuth", "snr_db", "margin_db", "loss_db", "clutter_share", "clutter")
PLATFORM_VECTORS = ("position", "velocity", "broadside", "along")
_MEASURED = ("range_m", "cosine", "velocity_mps")


def scan_fields(most_rows: int, true_movers: int | None) -> dict[str, Field]:
    """The datasets that the tasks fill. ``peaks/`` has room for `most_rows` detections in each CPI."""
    fields = {f"scans/{name}": Field("i8", ("scan",)) for name in ("cpi", "input")}
    fields |= {f"scans/{name}": Field("f8", ("scan",)) for name in ("time_s", "look", "cosine_span", "bin_size")}
    fields |= {f"scans/{name}": Field("f8", ("scan", "east_north_up"), (3,)) for name in PLATFORM_VECTORS}
    fields |= {f"scans/{name}": Field("f8", ("scan", "range_cosine_speed"), (3,)) for name in ("cells", "periods")}
    fields["scans/searched"] = Field("?", ("scan",))
    fields["scans/ranges"] = Field("f8", ("scan", "near_far"), (2,))
    fields["scans/loss_db"] = Field("f4", ("scan", "closing_step"), (LOSS_STEPS,))
    if true_movers is not None:
        fields["scans/truth"] = Field("f8", ("scan", "mover", "place_velocity"), (true_movers, 4))
    for name in (*_MEASURED, "side", "power"):
        fields[f"ridge/{name}"] = Field("f8", ("scan", "ridge_point"), (RIDGE_POINTS,))
    for name in (*LISTED, *_MEASURED, "side"):
        fields[f"peaks/{name}"] = Field("f8", ("scan", "peak"), (most_rows,))
    return fields


def platform_of(data: Datasets) -> Platform:
    """The platform at every scan."""
    position, velocity, broadside, along = (data.read(f"scans/{name}") for name in PLATFORM_VECTORS)
    return Platform(position, velocity, broadside, along, data.attrs["ground_up"], data.attrs["curvature"])


def detected(data: Datasets) -> Array:
    """(scans, peaks): a mask of the peaks that are detections. One at no range has no direction, and is none."""
    return data.read("peaks/range_m") > 0


def scans_of(data: Datasets) -> list[Scan]:
    """Every scan. One that could not be searched has no rows, and covers no range."""
    present = detected(data)
    platform = platform_of(data)
    peaks = {name: data.read(f"peaks/{name}") for name in (*LISTED, *_MEASURED, "side")}
    covered = {name: data.read(f"scans/{name}") for name in Coverage.__dataclass_fields__}
    searched = data.read("scans/searched")
    for values in covered.values():
        values[~searched] = 1
    covered["ranges"][~searched] = -2, -1

    scans = []
    for index, time in enumerate(data.read("scans/time_s").tolist()):
        coverage = Coverage(**{name: values[index] for name, values in covered.items()})
        listed = {name: values[index, present[index]] for name, values in peaks.items()}
        snr_db, loss_db = listed["snr_db"], listed["loss_db"]
        measured = np.column_stack([listed[name] for name in _MEASURED])
        errors = standard_errors(coverage, snr_db, loss_db)
        rows = Rows(measured, errors, listed["side"], snr_db, listed["margin_db"], loss_db)
        scans.append(Scan(time, platform[index], coverage, rows))
    return scans


def ridge_of(data: Datasets) -> RidgePoints:
    """The ground's ridge in every scan."""
    cosines, closing, side, power = (
        np.nan_to_num(data.read(f"ridge/{name}")) for name in ("cosine", "velocity_mps", "side", "power")
    )
    ranges = np.where(data.read("ridge/range_m") > 0, data.read("ridge/range_m"), np.inf)
    cell, fold = (data.read(f"scans/{name}")[:, CLOSING:] for name in ("cells", "periods"))
    return RidgePoints(ranges, cosines, side, closing, power, cell, fold)
