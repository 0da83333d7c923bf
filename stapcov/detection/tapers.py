"""Tapers for beams that do not adapt. Unlike those of SciPy, they allow for unevenly spaced elements."""

import numpy as np

from stapcov.support.linalg import Array

# Kaiser's β for sidelobes of −58 dB (Harris, Proc. IEEE 66, 1978, table I).
OVER_PULSES = 8.0


def kaiser(places: Array, beta: float) -> Array:
    """Return a Kaiser taper of unit energy, as (places, 1). It reaches half a mean step beyond the outer places."""
    extent = np.ptp(places)
    if extent == 0:
        return np.full((len(places), 1), len(places) ** -0.5)
    mean_step = extent / (len(places) - 1)
    centre = (places.min() + places.max()) / 2
    from_the_centre = 2 * (places - centre) / (extent + mean_step)
    taper = np.i0(beta * np.sqrt(1 - from_the_centre**2))
    return (taper / np.linalg.norm(taper))[:, None]


def hann(times: Array) -> Array:
    """Return a Hann taper of unit energy, as (times, 1). Its zeros lie one pulse interval beyond the outer times."""
    angles = np.pi * (times - times.min() + 1) / (np.ptp(times) + 2)
    taper = np.sin(angles) ** 2
    return (taper / np.linalg.norm(taper))[:, None]
