"""The vehicles of a flight: the scene's movers, driving over the ground."""

from typing import NamedTuple

import numpy as np

from stapcov.radar.geometry import Units
from stapcov.radar.platform import Platform, compass_vector
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import movers, with_targets
from stapcov.scenes.pulses import whole_echo_bins
from stapcov.scenes.scene import Scene
from stapcov.support.errors import UsageError
from stapcov.support.linalg import Array


class Vehicles(NamedTuple):
    """One entry a vehicle, in the middle of the flight.

    Attributes:
        places, velocities: East + i·north, in metres and m/s.
        turn_rates: In radians a second, anticlockwise.
    """

    places: Array
    velocities: Array
    turn_rates: Array
    snr_db: Array

    def after(self, seconds: float) -> tuple[Array, Array]:
        """The (vehicles, 2) places and velocities so long after the middle. Each vehicle drives an arc."""
        turned = self.turn_rates * seconds
        chords = self.velocities * seconds * np.sinc(turned / (2 * np.pi)) * np.exp(0.5j * turned)
        return _as_pairs(self.places + chords), _as_pairs(self.velocities * np.exp(1j * turned))


def _as_pairs(values: Array) -> Array:
    return np.column_stack([values.real, values.imag])


def _as_complex(vectors: Array) -> Array:
    return vectors[..., 0] + 1j * vectors[..., 1]


def _clear_of_the_ends(scene: Scene, bins: Array) -> Array:
    """Draw range bins together, so that even the fastest vehicle stays in the cube."""
    flight, count = scene.flight, whole_echo_bins(scene)
    bin_size = np.ptp(Units.of(scene.stated).metres(np.arange(2)))
    driven = flight.most_speed * flight.revisit * (flight.cpis - 1) / 2
    margin = min(driven / bin_size + 2, count / 3)
    return margin + bins * (1 - 2 * margin / count)


def vehicles_of(interference: Interference, middle: Platform) -> Vehicles:
    """Put the scene's targets and movers on the ground, as the `middle` CPI's platform sees them.

    Listed movers keep their speed and bearing, and random ones get theirs from the flight's keys. Targets and the
    traffic of roads drive along the line of sight, at the least speed that gives their Doppler.
    """
    model, scene = interference.model, interference.model.scene
    flight, units = scene.flight, Units.of(scene.stated)
    if flight.least_speed > flight.most_speed:
        raise UsageError("scene.flight.least_speed is over its most_speed. Lower the one, or raise the other.")
    moving = movers(interference)
    echoes = with_targets(model, moving)
    first_mover = len(echoes.snr_db) - len(moving.snr_db)
    listed = slice(first_mover, first_mover + len(scene.movers))
    drawn = slice(listed.stop, listed.stop + scene.random_movers.count)

    bins = echoes.range_bin.astype(float)
    bins[drawn] = _clear_of_the_ends(scene, bins[drawn])
    places = middle.place_at(units.metres(bins), np.sin(np.radians(echoes.azimuth)))
    if np.isnan(places).any():
        raise UsageError("a target of the scene has no ground at its range and azimuth. Move it toward broadside.")

    outward = _as_complex(middle.sight(places)[1])
    own_doppler = echoes.doppler - middle.ground_closing(places) * model.cycles_per_speed
    closing = ((own_doppler + 0.5) % 1 - 0.5) / model.cycles_per_speed
    velocities = -closing * outward / np.abs(outward) ** 2

    bearings = middle.boresight - np.array([mover.bearing for mover in scene.movers])
    velocities[listed] = np.array([mover.speed for mover in scene.movers]) * _as_complex(compass_vector(bearings))

    rng, count = np.random.default_rng([interference.seed, 7]), scene.random_movers.count
    speeds = rng.uniform(flight.least_speed, flight.most_speed, count)
    velocities[drawn] = speeds * np.exp(2j * np.pi * rng.random(count))
    turn_rates = np.zeros(len(bins))
    turn_rates[first_mover : drawn.stop] = rng.uniform(-1, 1, drawn.stop - first_mover) * np.radians(flight.turn_rate)
    return Vehicles(_as_complex(places), velocities, turn_rates, echoes.snr_db)
