"""What a result of `targets` keeps for `track`, beside its list: the platform, and where the ground's ridge lies."""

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
_PLACES_A_CELL = 16
_LOADING = 1e-10  # Of the strongest power. It lets a dead channel, or a cube with no noise, be inverted.


def _filters(plane: Plane) -> tuple[Array, Array]:
    """(pulses, Dopplers): filters with a Hann taper, and those with the taper's derivative over time."""
    rate = np.pi / (np.ptp(plane.times) + 2)
    angles = rate * (plane.times - plane.times.min() + 1)[:, None]
    tones = plane.temporal(plane.grid[0])
    return tones * np.sin(angles) ** 2, tones * rate * np.sin(2 * angles)


def _ridge(plane: Plane, X: Array) -> tuple[Array, Array, Array]:
    """The Doppler, azimuth and power of the ground in the Doppler filters where it is strongest.

    `X` is (p, bins). Each bin counts alike, so that a few strong movers make no ridge.
    """
    channels, pulses = plane.shape
    X = X[:, X.any(axis=0)]
    if min(channels, pulses) < 2 or X.shape[1] < 2 * channels:
        return np.zeros(0), np.zeros(0), np.zeros(0)
    unit = (X / np.sqrt(energies(X))).reshape(channels, pulses, -1)
    filtered, derived = ((adjoint(filters) @ unit).swapaxes(0, 1) for filters in _filters(plane))
    spectra = filtered @ adjoint(filtered)

    # Noise and jammers are what all Dopplers have. The harmonic mean finds that, and the whitener takes it out.
    loading = _LOADING * np.abs(spectra).max() * np.eye(channels)
    whitener = adjoint(np.linalg.cholesky(np.linalg.inv(spectra + loading).mean(axis=0)))
    powers, directions = np.linalg.eigh(whitener @ spectra @ adjoint(whitener))
    strongest = np.argsort(-powers[:, -1], kind="stable")[:RIDGE_POINTS]
    strongest = strongest[powers[strongest, -1] > _OVER_THE_NOISE]
    beams = directions[strongest, :, -1].conj()

    places = np.linspace(plane.axes[1].low, plane.axes[1].high, _PLACES_A_CELL * len(plane.grid[1]))
    steering = whitener @ plane.spatial(places)
    azimuths = plane.azimuths(places[(power(beams @ steering) / energies(steering)).argmax(axis=1)])

    # A filter is wide, so each point goes to the centre of the power in it (reassignment; Auger and Flandrin, 1995).
    outputs, slopes = (((beams @ whitener)[:, None] @ bank[strongest])[:, 0] for bank in (filtered, derived))
    offsets = np.vecdot(slopes, outputs).imag / (2 * np.pi * powers[strongest, -1])
    return plane.axes[0].value(plane.grid[0][strongest] + offsets), azimuths, powers[strongest, -1]


def kept_for_tracks(cube: Cube, plane: Plane) -> dict[str, Labelled]:
    """The datasets ``flight/...`` of a result of `targets`."""
    sample = sample_bins(cube)
    bins = sample[max(len(sample) - _RIDGE_BINS, 0) // 2 :][:_RIDGE_BINS]
    X = recorded_snapshots(cube, bins)
    dopplers, azimuths, powers = _ridge(plane, np.where(np.isfinite(X), X, 0).astype(complex))
    ridge = {"range_bin": np.full(len(powers), bins.mean()), "doppler": dopplers, "azimuth": azimuths, "power": powers}
    kept = {f"flight/ridge_{name}": Labelled(values, ("ridge_point",)) for name, values in ridge.items()}
    kept["flight/time_s"] = Labelled(np.array([start_time(cube, None)]), ("one_cpi",))  # NaN unless it is stated.
    for name, values in stated_platform(cube).items():
        kept[f"flight/{name}"] = Labelled(values, ("one_cpi",) if len(values) == 1 else ("east_north_up",))
    return kept
