"""Results of `track`: a row for each track and CPI, derived from the detections of all CPIs."""

from collections.abc import Iterator

import numpy as np

from stapcov.radar.navigation import GeodeticOrigin, geodetic
from stapcov.radar.platform import compass_bearing
from stapcov.results.formats.base import Format, Table
from stapcov.results.formats.track_score import describe_score, scored
from stapcov.results.scans import LISTED, detected, platform_of, scans_of
from stapcov.results.tables import Datasets, Row
from stapcov.results.track_doubts import doubts
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.tracking.measurement import folded, radial_speed
from stapcov.tracking.tracker import find_tracks
from stapcov.tracking.types import CLOSING, PLACE, VELOCITY, Tracks

COLUMNS = [
    "track",
    "cpi",
    "time_s",
    *PATH_COLUMNS,
    "speed_mps",
    "course",
    "radial_mps",
    "position_error_m",
    "detected",
    "latitude",
    "longitude",
]
NO_TRACK = -1
_PLATFORMS = {
    "log": "from the navigation log",
    "file": "from the cube's file",
    "none": "none stated: the radar stands at the origin, and looks north",
}


def origin_of(data: Datasets) -> GeodeticOrigin | None:
    """Where the frame lies on the earth, if the navigation log said so."""
    if "origin_latitude" not in data.attrs:
        return None
    return GeodeticOrigin(*(data.attrs[f"origin_{name}"] for name in GeodeticOrigin._fields))


def _track_columns(data: Datasets, tracks: Tracks) -> dict[str, Array]:
    platform = platform_of(data)
    places, velocities = tracks.states[:, PLACE], tracks.states[:, VELOCITY]
    columns = {"track": tracks.track + 1}
    for name in ("cpi", "time_s"):
        columns[name] = data.read(f"scans/{name}")[tracks.scan]
    columns.update(zip(PATH_COLUMNS, tracks.states.T, strict=True))
    columns["speed_mps"] = np.linalg.norm(velocities, axis=1)
    columns["course"] = compass_bearing(*velocities.T)
    columns["radial_mps"] = radial_speed(tracks.states, platform[tracks.scan])
    axis_variances = np.linalg.eigvalsh(tracks.covariances[:, PLACE, PLACE])  # Of the error ellipse, rising.
    columns["position_error_m"] = np.sqrt(axis_variances[:, -1])
    columns["detected"] = tracks.row >= 0

    origin = origin_of(data)
    if origin is None:
        columns["latitude"] = columns["longitude"] = np.full(len(tracks), np.nan)
    else:
        columns["latitude"], columns["longitude"] = geodetic(places, platform, origin)
    return columns


def _detection_columns(data: Datasets, tracks: Tracks) -> dict[str, Array]:
    """Describe every detection: as it was listed, where it puts a mover, and its track."""
    present = detected(data)
    scan, _ = np.nonzero(present)
    hits = tracks[tracks.row >= 0]
    columns = {"track": np.full(len(scan), NO_TRACK)}
    columns["track"][hits.row] = hits.track + 1
    for name in ("cpi", "time_s"):
        columns[name] = data.read(f"scans/{name}")[scan]
    for name in (*LISTED, "range_m", "velocity_mps"):
        columns[name] = data.read(f"peaks/{name}")[present]

    platform = platform_of(data)[scan]
    cosines, sides = data.read("peaks/cosine")[present], data.read("peaks/side")[present]
    places = platform.place_at(columns["range_m"], cosines, sides)
    columns["east_m"], columns["north_m"] = places.T
    radial_speeds = columns["velocity_mps"] - platform.ground_closing(places)
    folds = data.read("scans/periods")[scan, CLOSING]
    columns["folded_radial_mps"] = folded(radial_speeds, folds)
    return columns


def _summarise(data: Datasets) -> dict[str, Labelled]:
    tracks = find_tracks(scans_of(data), data.attrs["max_speed"])
    columns = _track_columns(data, tracks)
    stored = {name: Labelled(values, ("row",)) for name, values in columns.items()}
    stored["covariance"] = Labelled(tracks.covariances, ("row", "place_velocity", "by_place_velocity"))
    for name, values in _detection_columns(data, tracks).items():
        stored[f"detections/{name}"] = Labelled(values, ("detection",))
    if "scans/truth" in data.shapes:
        score = scored(data, columns, data.read("scans/truth"))
        stored |= {f"score/{name}": dataset for name, dataset in score.items()}
    return stored


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if "track" in data.shapes:  # Only a finished result has its tracks.
        for values in zip(*map(data.read, COLUMNS), strict=True):
            yield dict(zip(COLUMNS, values, strict=True))


def _describe_flight(data: Datasets) -> list[tuple[str, str]]:
    searched, times = data.read("scans/searched"), data.read("scans/time_s")
    if not searched.any():
        return [("Flight", "no CPI")]
    flight = f"{searched.sum()} CPIs over {np.ptp(times):.3g} s"
    skipped = np.sum(~searched) + data.attrs["damaged_inputs"]
    if skipped:
        flight += f"; {skipped} more could not be read"
    half_folds = dict.fromkeys(f"{fold / 2:.3g}" for fold in np.sort(data.read("scans/periods")[searched, CLOSING]))
    least, *others = half_folds
    folds = f"{least} to {others[-1]}" if others else least
    platform = _PLATFORMS[data.attrs["platform"]]
    origin = origin_of(data)
    if origin is not None:
        platform += f"; east and north count from latitude {origin.latitude:.6f}, longitude {origin.longitude:.6f}"
    return [
        ("Flight", flight),
        ("Platform", platform),
        ("Speeds", f"folded at +-{folds} m/s in one CPI, and unfolded up to {data.attrs['max_speed']:g} m/s"),
    ]


def _describe(data: Datasets) -> list[tuple[str, str]]:
    of_detections = data.read("detections/track")
    count, used = data.read("track").max(initial=0), np.sum(of_detections != NO_TRACK)
    tracks = f"{count}, from {used} of {len(of_detections)} detections"
    lines = [*_describe_flight(data), ("Tracks", tracks)]
    return lines + (describe_score(data, "score/") if "score/outcome" in data.shapes else [])


def _omitted(data: Datasets) -> list[str]:
    """A terminal's table has speed and course, and does without the velocity's parts."""
    return ["east_mps", "north_mps", "latitude", "longitude"]


FORMAT = Format({".csv": Table(lambda data: COLUMNS, _rows)}, _describe, _summarise, _omitted, doubts)
