"""Tracks as GeoJSON (RFC 7946): a feature for each track."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from stapcov.results.formats.track import origin_of
from stapcov.results.result import Result
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting

_START = b'{"type": "FeatureCollection", "generator": "stapcov export"'
_DIGITS = 7  # Of a degree: about a centimetre.
_SERIES = ("cpi", "time_s", "speed_mps", "course", "radial_mps", "position_error_m", "detected")


def _geometry(longitudes: Array, latitudes: Array) -> dict[str, Any]:
    """A line through the points. One that crosses 180° is cut there, or a map would draw it around the earth."""
    points = np.column_stack([longitudes, latitudes]).round(_DIGITS).tolist()
    lines = [points[:1]]
    for (longitude, latitude), (next_longitude, next_latitude) in pairwise(points):
        if abs(next_longitude - longitude) > 180:
            edge = 180.0 if longitude > 0 else -180.0
            step = next_longitude + 2 * edge - longitude
            share = (edge - longitude) / step if step else 0
            crossing = round(latitude + share * (next_latitude - latitude), _DIGITS)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_longitude, next_latitude])
    if len(lines) == 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "MultiLineString", "coordinates": lines}


def _feature(number: int, columns: dict[str, Array]) -> dict[str, Any]:
    series = {name: columns[name].tolist() for name in _SERIES}
    times = series["time_s"]
    summary = {
        "track": number,
        "start_s": times[0],
        "end_s": times[-1],
        "detections": series["detected"].count(True),
        "mean_speed_mps": float(columns["speed_mps"].mean()),
    }
    geometry = _geometry(columns["longitude"], columns["latitude"])
    return {"type": "Feature", "id": number, "geometry": geometry, "properties": summary | series}


def feature_collection(result: Result) -> dict[str, Any]:
    """The GeoJSON of a result of `track`."""
    if origin_of(result) is None:
        raise StapcovError(
            "its tracks have no latitude and longitude, which GeoJSON needs. "
            f"Run `track` again, with a {setting('platform')} log that has latitude, longitude and altitude_m."
        )
    track = result["track"]
    columns = {name: result[name] for name in (*_SERIES, "latitude", "longitude")}
    features = []
    for number in np.unique(track).tolist():
        of_this_track = {name: values[track == number] for name, values in columns.items()}
        features.append(_feature(number, of_this_track))
    return {"type": "FeatureCollection", "generator": "stapcov export", "features": features}


def is_our_geojson(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_START)) == _START
