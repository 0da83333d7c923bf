"""A Cube or an Estimate, as a result that the panels can draw."""

from contextlib import suppress
from typing import Any

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, pieces
from stapcov.cube.stated import noise_power_of, stored_truth
from stapcov.detection.plane import Plane
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.radar.description import Described
from stapcov.results.memory import held
from stapcov.results.result import Result
from stapcov.support.datasets import Labelled
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import decibels, power


def _result(command: str, attrs: dict[str, Any], arrays: dict[str, Any]) -> Result:
    datasets = {name: Labelled(np.asarray(values), ()) for name, values in arrays.items() if values is not None}
    return held({"format": command, "row_datasets": next(iter(arrays))} | attrs, datasets)


def of_cube(cube: Cube, radar: Described) -> Result:
    plane, attrs = Plane(radar.geometry), radar.geometry.attrs()
    powers = np.hstack(
        [power(plane.plain.products(clean_snapshots(cube, np.array(bins))))[:, 0] for bins in pieces(cube)]
    )
    arrays: dict[str, Any] = {"bin": range(cube.range_bins), "map_doppler": plane.grid[0]}
    arrays["before_db"] = decibels(powers.T) - decibels(np.median(powers[powers > 0]) if powers.any() else 1)
    arrays |= {f"truth/{name}": values for name, values in stored_truth(cube).items()}
    with suppress(StapcovError):  # Its filters may leave it no true covariance.
        if (covariance := cube.true_covariance()) is not None:
            attrs["noise_power"] = noise_power_of(cube) or np.linalg.eigvalsh(covariance)[0]
            arrays["true_covariance"] = covariance
    return _result("cube", attrs, arrays | {name: each.values for name, each in radar.fixed.items()})


def of_estimate(estimate: Estimate) -> Result:
    """It belongs to no range bin. Its channels are taken to be half a wavelength apart."""
    spec, channels = vars(estimate).get("_made_by", ("", 1))
    values = {name: getattr(estimate, name) for name in ("covariance", "noise_power", "bandsize", "rank", "taper")}
    arrays = {"range_bin": [-1]} | {name: np.asarray(each)[None] for name, each in values.items() if each is not None}
    axes = {"channel": range(channels), "pulse": range(estimate.structure.p // channels)}
    return _result("estimate", {"estimator": spec, "channel_spacing": 0.5}, arrays | axes)
