"""A scene's targets as the radar sees them, which is the truth that a simulated cube keeps."""

from dataclasses import dataclass, replace

import numpy as np

from stapcov.detection.types import Points
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.pulses import whole_echo_bins
from stapcov.scenes.scene import RandomMovers, Road, Scene
from stapcov.scenes.terrain import flatness
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, decibels
from stapcov.support.ranges import select

# The fineness of the scan for a Doppler that has a given loss.
_DOPPLERS_A_CELL = 32


@dataclass(frozen=True)
class Movers(Points):
    """Points with the SNR of their echoes, in dB. `azimuth` is the cone angle, which a line of channels measures."""

    snr_db: Array

    @property
    def places(self) -> Points:
        return Points(self.range_bin, self.doppler, self.azimuth)


def _seen(model: SceneModel, bins: Array, azimuth: Array, own_doppler: Array, snr_db: Array) -> Movers:
    flat = flatness(model.scene, bins)
    doppler = model.ground_doppler(azimuth, flat) + own_doppler
    cone_angle = np.degrees(np.arcsin(np.sin(azimuth) * flat))
    return Movers(bins, (doppler + 0.5) % 1 - 0.5, cone_angle, snr_db)


def _snr_db(interference: Interference, echoes: Movers, is_sinr: Array | bool) -> Movers:
    """Turn into SNRs the strengths that were given as the ideal detector's SINR."""
    snr_db = echoes.snr_db.copy()
    for index in np.flatnonzero(np.broadcast_to(is_sinr, snr_db.shape)):
        gain = interference.gains(int(echoes.range_bin[index]), echoes.azimuth[[index]], echoes.doppler[[index]])
        snr_db[index] -= decibels(gain[0])
    return replace(echoes, snr_db=snr_db)


def _listed_bins(scene: Scene) -> Array:
    for mover in scene.movers:
        select(int(mover.range_bin), scene.range_bins, "the mover's range_bin")
    bins = np.array([mover.range_bin for mover in scene.movers], float)
    if scene.pulse.shape != "ideal":
        return bins
    if (bins % 1).any():
        raise UsageError(
            "a mover between two bins needs a real pulse. Set scene.pulse.shape, or give a whole range_bin."
        )
    return bins.astype(int)


def _listed(interference: Interference) -> Movers:
    model, scene = interference.model, interference.model.scene
    if any((each.snr_db is None) == (each.sinr_db is None) for each in scene.movers):
        raise UsageError("each of scene.movers needs its strength once. Give snr_db or sinr_db.")
    bins = _listed_bins(scene)
    azimuth, bearing, speed, snr_db, sinr_db = (
        np.array([getattr(each, name) for each in scene.movers], float)
        for name in ("azimuth", "bearing", "speed", "snr_db", "sinr_db")
    )
    closing = -speed * np.cos(np.radians(bearing - azimuth)) * flatness(scene, bins)
    echoes = _seen(model, bins, np.radians(azimuth), closing * model.cycles_per_speed, np.fmax(snr_db, sinr_db))
    return _snr_db(interference, echoes, np.isnan(snr_db))


def _span(group: RandomMovers, name: str, key: str) -> tuple[float, float] | None:
    least, most = (getattr(group, f"{end}_{key}") for end in ("least", "most"))
    if least is None and most is None:
        return None
    if least is None or most is None or least > most:
        raise UsageError(f"scene.{name} needs both least_{key} and most_{key}, and the first up to the second.")
    return least, most


def _doppler_at_loss(
    interference: Interference, range_bin: int, azimuth: float, span: tuple[float, float], share: float
) -> float:
    """Pick, `share` of the way along them, one of the Dopplers whose ideal loss over the least lies in `span`, in dB.

    Where none does, as over a lake, it is the one that comes nearest.
    """
    count = _DOPPLERS_A_CELL * interference.model.scene.pulses
    dopplers = (np.arange(count) + 0.5) / count - 0.5
    gains = interference.gains(range_bin, np.full(count, azimuth), dopplers)
    losses = decibels(gains.max() / gains)
    misses = np.abs(losses - np.clip(losses, *span))
    fitting = dopplers[misses == misses.min()]
    return float(fitting[int(share * len(fitting))])


def _over_the_ground(scene: Scene, bins: Array, seen_azimuth: float) -> Array:
    """In radians: the azimuths of the places in these bins that the array sees at one azimuth in degrees."""
    return np.arcsin(np.clip(np.sin(np.radians(seen_azimuth)) / flatness(scene, bins), -1, 1))


def _scattered(
    interference: Interference, group: RandomMovers, name: str, bins: Array, rng: np.random.Generator
) -> Movers:
    """Draw a mover in each of `bins`. Their strengths may yet be SINRs."""
    model, count = interference.model, len(bins)
    azimuths = np.radians(model.scene.array.steer + rng.uniform(-group.within, group.within, count))
    if isinstance(group, Road) and group.azimuth is not None:
        azimuths = _over_the_ground(model.scene, bins, group.azimuth)
    own_dopplers = rng.uniform(group.least_doppler, 1 - group.least_doppler, count)
    echoes = _seen(model, bins, azimuths, own_dopplers, _strengths(group, name, count, rng))
    if (losses := _span(group, name, "loss_db")) is None:
        return echoes
    places = zip(bins, echoes.azimuth, rng.random(count), strict=True)
    dopplers = [_doppler_at_loss(interference, at, azimuth, losses, share) for at, azimuth, share in places]
    return replace(echoes, doppler=np.array(dopplers))


def _strengths(group: RandomMovers, name: str, count: int, rng: np.random.Generator) -> Array:
    span = _span(group, name, "sinr_db") or _span(group, name, "snr_db")
    assert span is not None
    return rng.uniform(*span, count)


def _random(interference: Interference) -> Movers:
    scene = interference.model.scene
    group = scene.random_movers
    rng = np.random.default_rng([interference.seed, 2])
    if group.count > whole_echo_bins(scene):
        raise UsageError("scene.random_movers needs a count of at most the range bins.")
    bins = np.sort(rng.choice(whole_echo_bins(scene), group.count, replace=False))
    echoes = _scattered(interference, group, "random_movers", bins, rng)
    return _snr_db(interference, echoes, group.least_sinr_db is not None)


def _road(interference: Interference, index: int, road: Road) -> Movers:
    rng, name = np.random.default_rng([interference.seed, 3, index]), f"roads[{index}]"
    length, range_bins = (road.count - 1) * road.step + 1, whole_echo_bins(interference.model.scene)
    if not road.count or (road.first_bin or 0) + length > range_bins:
        raise UsageError(
            f"scene.{name} must have from 1 mover to as many as fit the {range_bins} range bins. "
            "Check its count, step and first_bin."
        )
    drawn = int(rng.integers(range_bins - length + 1))
    bins = (drawn if road.first_bin is None else road.first_bin) + road.step * np.arange(road.count)
    middle = _scattered(interference, road, name, bins[[road.count // 2]], rng)
    azimuth, doppler = (
        (centre[0] if given is None else given) + rng.uniform(-spread, spread, road.count)
        for centre, given, spread in (
            (middle.azimuth, road.azimuth, road.azimuth_spread),
            (middle.doppler, road.doppler, road.doppler_spread),
        )
    )
    echoes = Movers(bins, (doppler + 0.5) % 1 - 0.5, azimuth, _strengths(road, name, road.count, rng))
    return _snr_db(interference, echoes, road.least_sinr_db is not None)


def movers(interference: Interference) -> Movers:
    """Gather the movers that the scene lists, those that it leaves to the seed, and the traffic on its roads."""
    roads = (_road(interference, *each) for each in enumerate(interference.model.scene.roads))
    drawn = Movers.joined([_random(interference), *roads])
    if interference.pulse is not None:
        between_bins = np.random.default_rng([interference.seed, 7]).uniform(-0.5, 0.5, len(drawn))
        drawn = replace(drawn, range_bin=np.abs(drawn.range_bin + between_bins))
    return Movers.joined([_listed(interference), drawn])


def with_targets(model: SceneModel, moving: Movers) -> Movers:
    sets = []
    for target in model.scene.targets:
        bins = np.array(select(target.range_bin, model.scene.range_bins, "the target's range_bin"))
        values = target.doppler, target.azimuth, target.power_db + decibels(model.p)
        sets.append(Movers(bins, *(np.full(len(bins), value) for value in values)))
    return Movers.joined([*sets, moving])
