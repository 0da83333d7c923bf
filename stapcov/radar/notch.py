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
    steps = len(loss)
    from_the_deepest = np.roll(loss, -int(loss.argmin()))
    low, high = np.sort([from_the_deepest, np.roll(from_the_deepest, -1)], axis=0)  # At the ends of each step.
    blind_shares = np.clip((USABLE - low) / np.maximum(high - low, 1e-300), 0, 1)
    usable_share = float(1 - blind_shares.mean())
    clear = np.flatnonzero(from_the_deepest >= USABLE)
    if not len(clear):
        return 0.5, usable_share
    above, below = blind_shares[: clear[0]], blind_shares[clear[-1] :]
    width = above.sum() + below.sum()
    return float(width / steps / 2), usable_share


def half_width(blind: Array, loss: Array) -> float:
    """Measure half of the run of `blind` steps around the deepest `loss` among them, as a share of the period."""
    if not blind.any():
        return 0.0
    if blind.all():
        return 0.5
    steps = len(blind)
    deepest = int(np.where(blind, loss, np.inf).argmin())
    clear = np.flatnonzero(~np.roll(blind, -deepest))
    above, below = clear[0], steps - 1 - clear[-1]
    return float(above + below) / steps / 2
