"""The noise power of ``noise=windows``, which holds for oversampled range bins too.

The Marchenko-Pastur law counts independent snapshots. Given more than there are, it takes the eigenvalues that they
leave empty for the noise, and finds too low a power.
"""

import numpy as np

from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.support.linalg import Array, energies, swap_axes

_MAIN_LOBE = 0.3  # Snapshots that correlate more than this lie within one resolution cell: sinc(0.75).
_SLIGHT = 0.05  # A smaller correlation leaves under 5% of the band empty.
_SIGNIFICANT = 3.5  # Standard errors of a correlation. Chance exceeds that once in e¹² times.


def _products(X: Array, channels: int) -> LagProducts:
    return LagProducts(Lags([swap_axes(X, channels)], channels))


def _whitened(data: Training, products: LagProducts) -> Array:
    """Whiten the snapshots, and scale each to unit length. A jammer or one strong echo then counts for little."""
    whitener = products.fit(products.short_order, load=products.noise_power)
    Z = whitener(swap_axes(data.X, data.channels))
    lengths = np.sqrt(energies(Z))
    return Z / np.where(lengths > 0, lengths, 1)


def _independent_stride(Z: Array) -> int:
    """Return the least step between whitened (p, K) snapshots that is no shorter than a resolution cell."""
    p, K = Z.shape
    for lag in range(1, K // 2 + 1):
        pairs = K - lag
        correlation = abs(np.vdot(Z[:, :-lag], Z[:, lag:])) / pairs
        chance = _SIGNIFICANT / np.sqrt(p * pairs)
        if correlation < max(_SLIGHT, chance):
            return lag
        if correlation < _MAIN_LOBE:
            return lag + 1
    return max(1, K // 2)


def windows_noise(data: Training) -> float:
    """Estimate the noise power from short windows and from S, on as many of the snapshots as are independent."""
    products = _products(data.X, data.channels)
    stride = _independent_stride(_whitened(data, products))
    if stride > 1:
        data = Training(np.ascontiguousarray(data.X[:, ::stride]), data.channels)
        products = _products(data.X, data.channels)
    # Each is too high when its own assumption fails.
    return min(products.least_noise_power, data.noise_power("refined"))
