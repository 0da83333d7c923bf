"""What the estimators that fit a filter along the pulses have in common."""

from dataclasses import dataclass

from stapcov.estimators.fitting.base import Estimator
from stapcov.estimators.fitting.noise import lacks_noise_floor
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.prediction.lag_products import LagProducts, Lags
from stapcov.support.linalg import swap_axes

_FEW = 48


@dataclass(frozen=True)
class Filtering(Estimator):
    @property
    def uses_channels(self) -> bool:
        return True

    def is_dense(self, p: int, K: int) -> bool:
        return False

    def lacks_noise(self, data: Training) -> bool:
        """From a few snapshots and their short windows, since all of them would cost more than the estimate."""
        few = data if data.K <= _FEW else Training(data.X[:, :_FEW], data.channels)
        windows = LagProducts(Lags([swap_axes(few.X, data.channels)], data.channels))
        return lacks_noise_floor(few.eigenvalues) or lacks_noise_floor(windows.short_spectrum)

    def working_memory(self, channels: int, pulses: int, K: int) -> int:
        """The snapshots in several orders, lag products for each fold, and what two dozen models make of a few."""
        p = channels * pulses
        window = channels * min(pulses, 13)
        snapshots = 7 * p * K
        lag_products = 3 * p * window
        whitened = 20 * p * min(K, 32)
        factors = 10 * window**2
        return 16 * (snapshots + lag_products + whitened + factors)
