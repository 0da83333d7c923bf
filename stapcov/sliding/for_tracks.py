"""What a result of `targets` keeps for `track`, beside its list: the platform, and where the ground's ridge lies."""

from typing import NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, recorded_snapshots, sample_bins
from stapcov.cube.flight import stated_platform
from stapcov.cube.stated import start_time
from stapcov.detection.plane import Plane
from stapcov.results.scans import RIDGE_POINTS
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array, adjoint, energies, power

_RIDGE_BINS = 64  # So few that the depression angle, and so the ridge, is about the same in all.
_OVER_THE_NOISE = 10.0  # A Doppler filter shows ground if its strongest direction has this much over the noise.
_PLACES_A_CELL = 16  # The azimuths that are tried, for each that a search tries.
_LOADING = 1e-10  # Of the strongest power. It lets a dead channel, or a cube with no noise, be inverted.


class _Ridge(NamedTuple):
    """Points of the ridge: their Doppler, their azimuth in degrees, and their power over the noise."""

    doppler: Array
    azimuth: Array
    power: Array


def _filters(plane: Plane) -> tuple[Array, Array]:
    """Return two (pulses, Dopplers) banks of filters: with a Hann taper, and with its derivative over time."""
    rate = np.pi / (np.ptp(plane.times) + 2)
    angles = rate * (plane.times - plane.times.min() + 1)[:, None]
    tones = plane.temporal(plane.grid[0])
    return tones * np.sin(angles) ** 2, tones * rate * np.sin(2 * angles)


def _noise_whitener(covariances: Array) -> Array:
    """Return the matrix that whitens noise and jammers, from each Doppler's (channels, channels) covariance.

    Those are what all Dopplers have. The harmonic mean finds that, since it ignores what is strong in only some.
    """
    loading = _LOADING * np.abs(covariances).max() * np.eye(covariances.shape[1])
    precision = np.linalg.inv(covariances + loading).mean(axis=0)
    return adjoint(np.linalg.cholesky(precision))


def _azimuths(plane: Plane, whitener: Array, beams: Array) -> Array:
    """Return the azimuth, in degrees, at which each of the (beams, channels) weights on whitened data points."""
    axis = plane.axes[1]
    places = np.linspace(axis.low, axis.high, _PLACES_A_CELL * len(plane.grid[1]))
    steering = whitener @ plane.spatial(places)
    patterns = power(beams @ steering) / energies(steering)
    return plane.azimuths(places[patterns.argmax(axis=1)])


def _ridge(plane: Plane, X: Array) -> _Ridge:
    """Locate the ground in the Doppler filters where it is strongest, from (p, bins) snapshots.

    Each bin counts alike, so that a few strong movers make no ridge.
    """
    channels, pulses = plane.shape
    X = X[:, energies(X) > 0]  # Not blank, nor so faint that its power underflows.
    if min(channels, pulses) < 2 or X.shape[1] < 2 * channels:
        return _Ridge(np.zeros(0), np.zeros(0), np.zeros(0))
    unit = (X / np.sqrt(energies(X))).reshape(channels, pulses, -1)
    filters, derivative_filters = _filters(plane)
    filtered = (adjoint(filters) @ unit).swapaxes(0, 1)  # (Dopplers, channels, bins)
    covariances = filtered @ adjoint(filtered)

    whitener = _noise_whitener(covariances)
    eigenvalues, eigenvectors = np.linalg.eigh(whitener @ covariances @ adjoint(whitener))
    largest = eigenvalues[:, -1]
    strongest = np.argsort(-largest, kind="stable")[:RIDGE_POINTS]
    chosen = strongest[largest[strongest] > _OVER_THE_NOISE]
    beams = eigenvectors[chosen, :, -1].conj()

    # A filter is wide, so each point goes to the centre of the power in it (reassignment; Auger and Flandrin, 1995).
    weights = (beams @ whitener)[:, None]
    derived = (adjoint(derivative_filters[:, chosen]) @ unit).swapaxes(0, 1)
    outputs = (weights @ filtered[chosen])[:, 0]
    slopes = (weights @ derived)[:, 0]
    offsets = np.vecdot(slopes, outputs).imag / (2 * np.pi * largest[chosen])
    dopplers = plane.axes[0].value(plane.grid[0][chosen] + offsets)
    return _Ridge(dopplers, _azimuths(plane, whitener, beams), largest[chosen])


def kept_for_tracks(cube: Cube, plane: Plane) -> dict[str, Labelled]:
    """Return the datasets ``flight/...`` of a result of `targets`."""
    sample = sample_bins(cube)
    first = max(len(sample) - _RIDGE_BINS, 0) // 2
    bins = sample[first : first + _RIDGE_BINS]
    X = recorded_snapshots(cube, bins)
    ridge = _ridge(plane, np.where(np.isfinite(X), X, 0))

    columns = {"range_bin": np.full(len(ridge.power), bins.mean()), **ridge._asdict()}
    kept = {f"flight/ridge_{name}": Labelled(values, ("ridge_point",)) for name, values in columns.items()}
    kept["flight/time_s"] = Labelled(np.array([start_time(cube, None)]), ("one_cpi",))  # NaN unless it is stated.
    for name, values in stated_platform(cube).items():
        axis = "one_cpi" if len(values) == 1 else "east_north_up"
        kept[f"flight/{name}"] = Labelled(values, (axis,))
    return kept
