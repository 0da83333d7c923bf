"""What a curve of SINR loss against Doppler says of the clutter notch."""

import numpy as np

from stapcov.support.linalg import Array

# A Doppler with more loss than this, 5 dB, is taken for blind.
USABLE = 10**-0.5


def measure_notch(loss: Array) -> tuple[float, float]:
    """Half the width of the deepest notch, and the share of all Dopplers that is usable.

    `loss` is linear, at even steps over one period. Crossings between steps are interpolated.
    """
    if np.isnan(loss).any():
        return np.nan, np.nan
    here = np.roll(loss, -int(loss.argmin()))
    low, high = np.sort([here, np.roll(here, -1)], axis=0)
    blind = np.clip((USABLE - low) / np.maximum(high - low, 1e-300), 0, 1)  # The share of each step.
    clear = np.flatnonzero(here >= USABLE)
    width = blind[: clear[0]].sum() + blind[clear[-1] :].sum() if len(clear) else len(loss)
    return float(width / len(loss) / 2), float(1 - blind.mean())


def half_width(blind: Array, loss: Array) -> float:
    """Of the run of `blind` steps around the deepest `loss` among them, as a share of the period."""
    if blind.all() or not blind.any():
        return 0.5 * bool(blind.any())
    clear = np.flatnonzero(~np.roll(blind, -int(np.where(blind, loss, np.inf).argmin())))
    return float(clear[0] + len(blind) - 1 - clear[-1]) / len(blind) / 2
