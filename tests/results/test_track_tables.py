"""The score and the GeoJSON of made-up tracks."""

import numpy as np
import pytest

from stapcov.results.formats.track_score import scored
from stapcov.results.geojson import feature_collection
from stapcov.results.memory import held
from stapcov.support.datasets import Labelled
from stapcov.tracking.metrics import Limits


def result(datasets, **attrs):
    labelled = {name: Labelled(np.array(values), ("row",)) for name, values in datasets.items()}
    return held({"format": "stapcov-track", **attrs}, labelled)


def test_each_outcome_has_its_row():
    # The radar stands at the origin, looks north, and searches from 5 to 15 km.
    vectors = {"position": [0, 0, 0], "velocity": [0, 0, 0], "broadside": [0, 1, 0], "along": [1, 0, 0]}
    by_scan = {f"scans/{name}": [values] * 3 for name, values in (vectors | {"ranges": [5e3, 15e3]}).items()}
    data = result(by_scan | {"scans/time_s": [0.0, 1, 2]}, ground_up=0.0, curvature=0.0)
    truth = np.tile(np.outer([4e3, 9e3, 12e3, 16e3], [0, 1, 0, 0]), (3, 1, 1))
    tracks = {
        "track": np.array([1, 2, 2, 2, 3, 3]),
        "time_s": np.array([0.0, 0, 1, 2, 0, 1]),
        "north_m": np.array([7000.0, 9001, 9002, 9003, 9030, 9030]),
        "detected": np.array([True, True, False, True, True, True]),
    } | dict.fromkeys(("east_m", "east_mps", "north_mps"), np.zeros(6))
    score = {name: dataset.values.tolist() for name, dataset in scored(data, tracks, truth, Limits(40)).items()}
    assert score["outcome"] == ["outside", "tracked", "missed", "outside", "false", "second"]
    assert score["mover"] == [0, 1, 2, 3, -1, 1] and score["track"] == [-1, 2, -1, -1, 1, 3]
    assert score["cpis"] == [0, 3, 0, 0, 1, 2] and score["detections"] == [0, 2, 0, 0, 1, 2]
    assert score["median_errors"] == pytest.approx([2, 2, 0, 0])


def test_a_feature_sums_up_its_track_and_is_cut_at_the_date_line():
    columns = dict.fromkeys(("track", "cpi", "course", "radial_mps", "position_error_m"), (1, 1, 1)) | {
        "time_s": [4.0, 5, 6],
        "speed_mps": [1.0, 2, 6],
        "detected": [True, False, True],
        "longitude": [178.0, 179, -177],
        "latitude": [9.0, 10, 14],
    }
    origin = {f"origin_{name}": 0.0 for name in ("latitude", "longitude", "height")}
    (feature,) = feature_collection(result(columns, **origin))["features"]
    summary = [feature["properties"][name] for name in ("start_s", "end_s", "detections", "mean_speed_mps")]
    assert summary == [4, 6, 2, 3]
    assert feature["geometry"]["coordinates"] == [[[178, 9], [179, 10], [180, 11]], [[-180, 11], [-177, 14]]]
