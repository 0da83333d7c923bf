"""Random snapshots of a scene."""

from collections.abc import Iterator
from functools import partial
from itertools import chain, pairwise

import numpy as np
from scipy.ndimage import correlate1d

from stapcov.scenes.ideal import Interference
from stapcov.scenes.injection import Injector, sampled_shape, scene_signature
from stapcov.scenes.movers import Movers, with_targets
from stapcov.scenes.raw import raw_returns
from stapcov.support.linalg import Array

_BINS_AT_ONCE = 1024


def _independent_bins(interference: Interference, echoes: Movers) -> Iterator[Array]:
    model, scene = interference.model, interference.model.scene
    # The range response comes afterwards, and an echo's strength is that in the bin where it peaks.
    one_bin = sampled_shape(np.array([1 / interference.response.max()]))._replace(reach=0)
    injector = Injector(partial(scene_signature, model), one_bin)
    clutter_rng, background_rng, _, phase_rng = np.random.default_rng(interference.seed).spawn(4)
    for start in range(0, scene.range_bins, _BINS_AT_ONCE):
        count = min(_BINS_AT_ONCE, scene.range_bins - start)
        block = interference.draw_clutter(clutter_rng, np.arange(start, start + count))
        block += interference.draw_background(background_rng, count)
        inside = (start <= echoes.range_bin) & (echoes.range_bin < start + count)
        phases = 2 * np.pi * phase_rng.random(inside.sum())
        injector.add(block, start, echoes[inside], phases)
        yield block * np.sqrt(scene.noise_power)


def _oversampled(blocks: Iterator[Array], response: Array) -> Iterator[Array]:
    """Through the range response. A bin near an end, which lacks some neighbours, keeps its power."""
    half, held, done = len(response) // 2, None, 0
    for block, later in pairwise(chain(blocks, [None])):
        assert block is not None
        held = block if held is None else np.hstack([held, block])
        energy = correlate1d(np.ones(held.shape[1]), response**2, mode="constant")
        filtered = correlate1d(held, response, mode="constant") / np.sqrt(energy)
        yield filtered[:, done : None if later is None else -half]
        held, done = held[:, -2 * half :], half


def simulate_returns(interference: Interference, moving: Movers) -> Iterator[Array]:
    """The cube, as consecutive (p, bins) blocks. Targets and texture do not change the other draws."""
    echoes = with_targets(interference.model, moving)
    if interference.pulse is not None:
        return iter([raw_returns(interference, interference.pulse, echoes)])
    blocks = _independent_bins(interference, echoes)
    return blocks if len(interference.response) == 1 else _oversampled(blocks, interference.response)
