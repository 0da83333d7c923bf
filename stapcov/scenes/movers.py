"""A scene's targets as the radar sees them, which is the truth that a simulated cube keeps."""

from typing import NamedTuple

import numpy as np

from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.terrain import flatness
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, decibels
from stapcov.support.ranges import select


class Echoes(NamedTuple):
    """One entry a target. `azimuth` is the cone angle from broadside, which is what a line of channels measures."""

    range_bin: Array
    azimuth: Array
    doppler: Array
    snr_db: Array


def _seen(model: SceneModel, bins: Array, azimuth: Array, own_doppler: Array, snr_db: Array) -> Echoes:
    flat = flatness(model.scene, bins)
    doppler = model.ground_doppler(azimuth, flat) + own_doppler
    return Echoes(bins, np.degrees(np.arcsin(np.sin(azimuth) * flat)), (doppler + 0.5) % 1 - 0.5, snr_db)


def joined(*sets: Echoes) -> Echoes:
    return Echoes(*map(np.concatenate, zip(*sets, strict=True)))


def movers(model: SceneModel, seed: int) -> Echoes:
    """Those that the scene lists, and then those that it leaves to `seed`, each in a range bin of its own."""
    scene, random, rng = model.scene, model.scene.random_movers, np.random.default_rng([seed, 2])
    bins = np.array(
        [select(each.range_bin, scene.range_bins, "the mover's range_bin")[0] for each in scene.movers], int
    )
    azimuth, bearing, speed, snr_db = (
        np.array([getattr(each, name) for each in scene.movers], float)
        for name in ("azimuth", "bearing", "speed", "snr_db")
    )
    closing = -speed * np.cos(np.radians(bearing - azimuth)) * flatness(scene, bins)
    if random.count > scene.range_bins or random.least_snr_db > random.most_snr_db:
        raise UsageError(
            "scene.random_movers needs a count of at most the range bins, and least_snr_db up to most_snr_db."
        )
    return joined(
        _seen(model, bins, np.radians(azimuth), closing * model.cycles_per_speed, snr_db),
        _seen(
            model,
            np.sort(rng.choice(scene.range_bins, random.count, replace=False)),
            np.radians(scene.array.steer + rng.uniform(-random.within, random.within, random.count)),
            rng.uniform(random.least_doppler, 1 - random.least_doppler, random.count),
            rng.uniform(random.least_snr_db, random.most_snr_db, random.count),
        ),
    )


def all_targets(model: SceneModel, seed: int) -> Echoes:
    sets = []
    for target in model.scene.targets:
        bins = np.array(select(target.range_bin, model.scene.range_bins, "the target's range_bin"))
        values = target.azimuth, target.doppler, target.power_db + decibels(model.p)
        sets.append(Echoes(bins, *(np.full(len(bins), value) for value in values)))
    return joined(*sets, movers(model, seed))
