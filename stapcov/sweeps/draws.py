"""The training data of a sweep. A draw depends on the seed, K and the trial, and on nothing else."""

from collections.abc import Callable
from functools import partial

import numpy as np

from stapcov.cube.cube import Cube, clean_snapshots, require_finite
from stapcov.detection.training import training_bins
from stapcov.scenes.ideal import draw_gaussian
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.machine import require_memory
from stapcov.support.spelling import setting

# Gives (training, held-out) snapshots in the worker. Gaussian draws are made there; bins are sent along.
Draw = Callable[[], tuple[Array, Array]]
Drawer = Callable[[int, int], Draw]
_HELD_OUT = 16


def _gaussian(root: Array, seed: int, K: int, trial: int, held_out: int) -> tuple[Array, Array]:
    snapshots = draw_gaussian(np.random.default_rng([seed, K, trial]), root, K + held_out)
    return snapshots[:, :K], snapshots[:, K:]


def _given(training: Array, held_out: Array) -> tuple[Array, Array]:
    return training, held_out


def gaussian_draws(root: Array, seed: int, hold_out: bool) -> Drawer:
    return lambda K, trial: partial(_gaussian, root, seed, K, trial, _HELD_OUT * hold_out)


def _load(cube: Cube, bins: Array, largest_K: int, available: int, which: str) -> Array:
    if largest_K > available:
        raise StapcovError(
            f"{setting('K', largest_K)} is more than the {max(0, available)} range bins {which}. "
            f"Lower {setting('K')}, or use a longer cube."
        )
    size = 32 * cube.shape[0] * cube.shape[1] * len(bins)
    require_memory(
        size, f"drawing from {len(bins)} range bins", f"Take fewer {setting('channels')} or {setting('pulses')}."
    )
    snapshots = clean_snapshots(cube, bins)
    require_finite(cube, snapshots, bins, "bins to draw from")
    return snapshots


def random_bins(cube: Cube, excluded: range, seed: int, largest_K: int) -> Drawer:
    """K bins without replacement, in range order."""
    bins = np.setdiff1d(np.arange(cube.range_bins), excluded)
    pool = _load(cube, bins, largest_K, len(bins), "that the reference leaves" if excluded else "of the cube")

    def draw(K: int, trial: int) -> Draw:
        chosen = np.sort(np.random.default_rng([seed, K, trial]).choice(len(bins), K, replace=False))
        return partial(_given, pool[:, chosen], pool[:, :0])

    return draw


def guarded_windows(cube: Cube, guard: int, seed: int, largest_K: int) -> Drawer:
    """A random block of held-out bins, and the K bins around it beyond its guards.

    Bins drawn singly would not do: neighbours correlate, so the held-out ones would leak into training
    and reward overfitting. A trial keeps its block for every K.
    """
    count, block = cube.range_bins, min(_HELD_OUT, 1 + cube.range_bins // 16)
    left = f"left beside {block} held-out bins and their guards"
    pool = _load(cube, np.arange(count), largest_K, count - block - 2 * guard, left)

    def draw(K: int, trial: int) -> Draw:
        first = int(np.random.default_rng([seed, trial]).integers(count - block + 1))
        training = training_bins(count, first, first + block - 1, guard, K)
        return partial(_given, pool[:, training], pool[:, first : first + block])

    return draw
