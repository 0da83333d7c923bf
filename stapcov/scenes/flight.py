"""A flight: the CPIs of a radar that flies a straight line past a landscape and its vehicles."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stapcov.radar.geometry import Units
from stapcov.radar.platform import Platform, compass_vector
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.landscape import Landscape, PassingGround, altitude_of
from stapcov.scenes.movers import Movers
from stapcov.scenes.pulses import pulse_of, whole_echo_bins
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Scene
from stapcov.scenes.terrain import flatness
from stapcov.scenes.vehicles import vehicles_of
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array, decibels


class SimulatedFlight:
    """One draw of a scene's flight. In its middle the platform is over the origin, and sees the scene as it is given.

    Attributes:
        times, prfs, looks: Those of each CPI, in seconds, Hz and degrees.
        places, velocities: (CPIs, vehicles, 2): the true paths.
    """

    def __init__(self, scene: Scene, seed: int) -> None:
        if scene.model == "synthetic":
            raise UsageError("a flight needs ground, and model: synthetic has none. Use airborne or terrain.")
        self.scene, self._seed, flight = scene, seed, scene.flight
        flatness(scene, np.zeros(1))  # It refuses ranges that do not reach the ground.
        self.times = flight.revisit * np.arange(flight.cpis)
        self.prfs = np.resize(flight.prfs or scene.radar.prf, flight.cpis)
        from_middle = self.times - self.times.mean()

        velocity = scene.radar.speed * compass_vector(flight.course)
        middle = Platform.level([0, 0, altitude_of(scene)], velocity, flight.course + 90 - scene.radar.crab)
        positions = middle.position + np.outer(from_middle, velocity)
        boresights = np.full(flight.cpis, middle.boresight)
        self.platform = Platform.level(positions, np.tile(velocity, (flight.cpis, 1)), boresights)
        self.looks = self._looks(middle)

        model = SceneModel(scene)
        self._landscape = Landscape(scene, middle)
        self._vehicles = vehicles_of(Interference(model, seed), middle)
        paths = [self._vehicles.after(seconds) for seconds in from_middle]
        self.places = np.array([places for places, _ in paths])
        self.velocities = np.array([velocities for _, velocities in paths])
        self._stated_gains = _gains(model, middle, self._vehicles.after(0)[0])

    def _looks(self, middle: Platform) -> Array:
        """The transmit beam's azimuth in each CPI. A spotlight stays on the middle of the scene."""
        scene = self.scene
        if not scene.flight.spotlight:
            return np.full(len(self.times), scene.array.steer)
        mid_range = Units.of(scene.stated).metres(np.array(scene.range_bins / 2))
        spot = middle.place_at(mid_range, np.sin(np.radians(scene.array.steer)))
        if np.isnan(spot).any():
            raise UsageError("the beam meets no ground at mid-range to stay on. Set scene.flight.spotlight: false.")
        return np.degrees(np.arcsin(np.vecdot(self.platform.sight(spot)[1], self.platform.along)))

    def _model(self, cpi: int) -> SceneModel:
        radar = replace(self.scene.radar, prf=float(self.prfs[cpi]))
        array = replace(self.scene.array, steer=float(self.looks[cpi]))
        return SceneModel(replace(self.scene, radar=radar, array=array, targets=()))

    def movers(self, cpi: int) -> Movers:
        """The echoes of the vehicles that lie in the cube of one CPI. They weaken as they leave the beam."""
        model, platform, places = self._model(cpi), self.platform[cpi], self.places[cpi]
        strengths = np.minimum(_gains(model, platform, places) / self._stated_gains, 1)
        if self.scene.flight.fading:
            strengths *= np.random.default_rng([self._seed, 9, cpi]).exponential(size=len(places))
        snr_db = self._vehicles.snr_db + decibels(strengths)
        return _seen(model, platform, places, self.velocities[cpi], snr_db)

    def _buildings(self, model: SceneModel, platform: Platform) -> Movers:
        places = self._landscape.buildings
        powers = self._landscape.level(platform.sight(places)[0]) * _gains(model, platform, places)
        snr_db = self._landscape.building_db + decibels(powers * model.p)
        return _seen(model, platform, places, np.zeros_like(places), snr_db)

    def cubes(self) -> Iterator[Array]:
        """The (channels, pulses, range bins) samples of each CPI in turn."""
        for cpi in range(len(self.times)):
            model, platform = self._model(cpi), self.platform[cpi]
            seed = int(np.random.SeedSequence([self._seed, 10, cpi]).generate_state(1)[0])
            interference = Interference(model, seed)
            interference.ground = PassingGround(model, self._landscape, platform)
            echoes = Movers.joined([self.movers(cpi), self._buildings(model, platform)])
            blocks = simulate_returns(interference, echoes)
            yield np.hstack(list(blocks)).reshape(self.scene.channels, self.scene.pulses, -1)


def _gains(model: SceneModel, platform: Platform, places: Array) -> Array:
    """The two-way gain of the antenna toward (points, 2) places."""
    toward = platform.sight(places)[1]
    azimuths = np.arctan2(toward @ platform.along, toward @ platform.broadside)
    return model.gain(azimuths, np.hypot(toward[:, 0], toward[:, 1]))


def _seen(model: SceneModel, platform: Platform, places: Array, velocities: Array, snr_db: Array) -> Movers:
    """The echoes of those points on the ground that lie in the cube. The ideal pulse knows only whole range bins."""
    scene = model.scene
    ranges, toward = platform.sight(places)
    first, second = Units.of(scene.stated).metres(np.arange(2))
    bins = (ranges - first) / (second - first)
    if pulse_of(scene) is None:
        bins = np.rint(bins).astype(int)
    closing = toward @ platform.velocity - np.vecdot(toward[:, :2], velocities)
    dopplers = (closing * model.cycles_per_speed + 0.5) % 1 - 0.5
    azimuths = np.degrees(np.arcsin(toward @ platform.along))
    inside = (bins >= 0) & (bins <= whole_echo_bins(scene) - 1)
    return Movers(bins, dopplers, azimuths, snr_db)[inside]
