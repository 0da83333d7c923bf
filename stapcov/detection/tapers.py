"""Tapers for beams that do not adapt."""

import numpy as np

from stapcov.support.linalg import Array

# Kaiser's β for sidelobes of −58 dB (Harris, Proc. IEEE 66, 1978, table I).
OVER_PULSES = 8.0


def kaiser(places: Array, beta: float) -> Array:
    """(places, 1) of unit energy. The places need not be even, which SciPy's windows take for granted."""
    span = np.ptp(places) * (1 + 1 / max(1, len(places) - 1)) or 1
    taper = np.i0(beta * np.sqrt(1 - ((2 * places - places.min() - places.max()) / span) ** 2))
    return (taper / np.linalg.norm(taper))[:, None]
