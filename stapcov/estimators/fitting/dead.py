"""Finding the channels, pulses and snapshots that hold no signal."""

from typing import NamedTuple

import numpy as np

from stapcov.support.linalg import Array

# With fewer pulses or snapshots, coarsely quantised samples can be equal by chance.
_FEWEST = 4
_ROUNDING = 1e-11


class Live(NamedTuple):
    """Masks of what to keep. `faulty` marks the dead channels that are not simply all zero."""

    channels: Array
    pulses: Array
    snapshots: Array
    faulty: Array


def _constant(cube: Array, axis: int) -> Array:
    """Along one of the last two axes. Two samples settle nearly every case, so the rest are seldom read."""
    lines = np.moveaxis(cube, axis, -1)
    constant = np.abs(lines[..., 1] - lines[..., 0]) <= _ROUNDING * np.abs(lines[..., 0])
    suspects = lines[constant]
    constant[constant] = (np.abs(suspects - suspects[:, :1]) <= _ROUNDING * np.abs(suspects[:, :1])).all(axis=1)
    return constant


def dropouts(cube: Array) -> Array:
    """(channels, bins): where a channel holds one value over all pulses, and some other channel does not."""
    if cube.shape[1] < _FEWEST:
        return np.zeros((len(cube), cube.shape[2]), bool)
    flat = _constant(cube, 1)
    flat &= ~flat.all(axis=0)
    if not flat.any():
        return flat
    # Samples of a few bits repeat by chance. Neighbouring pulses are alike, so only every other one counts.
    is_recorded = cube.any(axis=(0, 1))
    varying = np.moveaxis(cube, 1, -1)[~flat & is_recorded]
    chance_of_a_repeat = np.mean(varying[:, 1:] == varying[:, :-1])
    flat_by_chance = chance_of_a_repeat ** (cube.shape[1] // 2) * flat.size
    flat &= flat_by_chance < 0.1
    return flat


def find_live(cube: Array) -> Live:
    """For (channels, pulses, K) samples that are not all zero.

    A channel is dead if it is zero, stuck at one value, or either of these in only some of the snapshots: there
    it would leave the other channels' clutter uncancelled.
    """
    nonzero = cube != 0
    by_bin = nonzero.any(axis=1)
    present, snapshots = by_bin.any(axis=1), by_bin.any(axis=0)
    working = present.copy()
    if snapshots.sum() >= _FEWEST:
        stuck = _constant(cube if snapshots.all() else cube[..., snapshots], 2).all(axis=1)
        working = present if stuck.all() else ~stuck
        snapshots = by_bin[working].any(axis=0)
    gaps = dropouts(cube) & snapshots & working[:, None]
    whole_channels = working & ~gaps.any(axis=1)
    whole_snapshots = snapshots & ~gaps.any(axis=0)
    if whole_channels.any():
        working = whole_channels
    elif whole_snapshots.sum() >= snapshots.sum() / 2:  # No channel would be left.
        snapshots = whole_snapshots
    pulses = (nonzero if working.all() else nonzero[working]).any(axis=(0, 2))
    return Live(working, pulses, snapshots, present & ~working)


def sound(snapshots: Array, live: Live) -> Array:
    """(p, bins) as an estimate from `live` data can take them.

    Its faulty channels become zero, and so do whole bins in which one of its working channels drops out.
    """
    cube = snapshots.reshape(len(live.channels), len(live.pulses), -1)
    broken = dropouts(cube if live.channels.all() else cube[live.channels]).any(axis=0)
    if not (broken.any() or live.faulty.any()):
        return snapshots
    return (cube * (~live.faulty[:, None, None] & ~broken)).reshape(snapshots.shape)
