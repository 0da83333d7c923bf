"""Random snapshots of a scene."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import blas

from stapcov.radar.scoring import covariance_root
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.movers import movers
from stapcov.scenes.terrain import Ground
from stapcov.support.linalg import Array, add_to_diagonal, complex_normal
from stapcov.support.ranges import select

_BINS_AT_ONCE = 1024


def draw_gaussian(rng: np.random.Generator, root: Array, count: int) -> Array:
    """(p, count) snapshots of covariance root · rootᴴ. A longer draw starts with a shorter one."""
    return blas.ztrmm(1, root, complex_normal(rng, count, len(root)).T, lower=True)


def simulate_returns(model: SceneModel, seed: int) -> Iterator[Array]:
    """The cube, as consecutive (p, bins) blocks. Targets and texture do not change the other draws."""
    scene = model.scene
    targets = [
        (
            np.array(select(target.range_bin, scene.range_bins, "the target's range_bin")),
            model.echo(target),
        )
        for target in scene.targets
    ]
    # Clutter alone is singular. This loading, 110 dB below it, gives it a Cholesky factor.
    loading = 1e-11 * max(1, model.clutter.diagonal().real.max())
    clutter = covariance_root(add_to_diagonal(model.clutter.copy(), loading), "the scene's clutter")
    background = covariance_root(model.background, "the scene's interference")
    clutter_rng, background_rng, texture_rng, phase_rng = np.random.default_rng(seed).spawn(4)
    ground, moving = Ground(model) if scene.model == "terrain" else None, movers(model, seed)
    for start in range(0, scene.range_bins, _BINS_AT_ONCE):
        count = min(_BINS_AT_ONCE, scene.range_bins - start)
        block = (
            ground.draw(clutter_rng, range(start, start + count))
            if ground
            else draw_gaussian(clutter_rng, clutter, count)
        )
        if shape := scene.clutter.texture_shape:
            block *= np.sqrt(texture_rng.gamma(shape, 1 / shape, count))
        block += draw_gaussian(background_rng, background, count)
        for bins, echo in targets:
            columns = bins[(bins >= start) & (bins < start + count)] - start
            block[:, columns] += echo * np.exp(2j * np.pi * phase_rng.random(len(columns)))
        for range_bin, azimuth, doppler, snr_db in zip(*moving, strict=True):
            if start <= range_bin < start + count:
                amplitude = 10 ** (snr_db / 20) / np.sqrt(model.p) * np.exp(2j * np.pi * phase_rng.random())
                block[:, range_bin - start] += (
                    amplitude * model.signatures(np.radians([azimuth]), np.array([doppler]))[:, 0]
                )
        yield block * np.sqrt(scene.noise_power)
