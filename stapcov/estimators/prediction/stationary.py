"""One stationary prediction filter of a known order, fitted as quickly as it can be.

`LagProducts` keeps what many orders and folds need. A search fits one filter for each of hundreds of blocks.
"""

import numpy as np
import scipy.fft
from scipy.linalg import blas

from stapcov.estimators.fitting.noise import refined_noise
from stapcov.estimators.prediction.lag_products import loaded_root
from stapcov.estimators.structures.banded import Whitener
from stapcov.estimators.structures.stationary import Stationary
from stapcov.support.linalg import Array

_NOISE_WINDOW = 48  # Elements: enough to hold noise beside the clutter, and still plentiful.
_AT_ONCE = 44  # Snapshots: few enough for the cache, and no power of two, whose strides would collide in it.


def mean_window(X: Array, width: int, order: int) -> Array:
    """The lower triangle of the mean covariance of all windows of order + 1 steps, for `width` concatenated channels.

    Its first block column is a correlation, by FFT. Each later one differs from the one before by only the step that
    enters the windows and the step that leaves them.
    """
    steps = len(X) // width
    span = order + 1
    samples = X.reshape(width, steps, -1)
    scale = 1 / (X.shape[1] * (steps - order))
    cross = np.zeros((scipy.fft.next_fast_len(steps), width, width), complex)
    for start in range(0, X.shape[1], _AT_ONCE):
        part = samples[..., start : start + _AT_ONCE]
        whole, leading = (scipy.fft.fft(each, len(cross), axis=1) for each in (part, part[:, : steps - order]))
        cross += whole.swapaxes(0, 1) @ np.conjugate(leading, out=leading).transpose(1, 2, 0)
    mean = np.zeros((span, width, span, width), complex)
    mean[:, :, 0] = scipy.fft.ifft(cross, axis=0)[:span] * scale
    if order:
        # To BLAS these are the transposes, so its upper triangle is our lower one.
        last, first = (
            each.swapaxes(0, 1).reshape(order * width, -1).T for each in (samples[:, -order:], samples[:, :order])
        )
        change = blas.zherk(-scale, first, 1, blas.zherk(scale, last, trans=2), trans=2, overwrite_c=True).T
        for row, step in enumerate(change.reshape(order, width, order, width)):
            np.add(mean[row, :, : row + 1], step[:, : row + 1], out=mean[row + 1, :, 1 : row + 2])
    return mean.reshape(span * width, -1)


def fit_stationary(X: Array, channels: int, order: int, mirrored: bool, load: float) -> tuple[Stationary, float]:
    """The model of snapshots with concatenated channels, with a `load` in noise powers; and that noise power."""
    window = mean_window(X, channels, order)
    windows = X.shape[1] * (len(X) // channels - order)
    short_pulses = min(order + 1, max(2, _NOISE_WINDOW // channels))
    size = short_pulses * channels
    eigenvalues = np.linalg.eigvalsh(window[:size, :size])[::-1]
    noise = refined_noise(eigenvalues[:windows], size, windows)
    if mirrored:
        window = (window + window[::-1, ::-1].T) / 2
    head = loaded_root(window, load * noise, float(window.diagonal().real.mean()))
    return Stationary(Whitener(head, head[None, -channels:], len(X))), noise
