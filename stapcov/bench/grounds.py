"""What `pd` injects its movers into: a recording, or fresh draws of a scene."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from stapcov.bench.plan import clearance, free_bins
from stapcov.bench.receiver import Receiver
from stapcov.cube.filters import compressed
from stapcov.cube.samples import Samples
from stapcov.detection.types import Points
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.injection import Injector, RangeShape, sampled_shape, scene_signature
from stapcov.scenes.movers import Movers, movers, with_targets
from stapcov.scenes.pulses import Chirp, TaperedSinc, pulse_of, whole_echo_bins
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Scene
from stapcov.support.linalg import Array, power


class Recorded(NamedTuple):
    """A recording, which every trial shares.

    Attributes:
        X: Its (p, bins) samples.
        truth: The movers that it holds already.
        waveform: That which it was compressed with, if any.
    """

    X: Array
    truth: Points
    receiver: Receiver
    waveform: Array | None

    @property
    def free(self) -> Array:
        return free_bins(self.receiver.converter.blank, self.truth.range_bin, self.receiver.response.bandwidth)

    def with_movers(self, echoes: Movers, phases: Array) -> Array:
        return self.receiver.with_movers(self.X, 0, echoes, phases)


class Drawn(NamedTuple):
    """One draw of a scene, compressed if its pulse is a chirp. Its attributes are those of a `Recorded`, and more."""

    X: Array
    truth: Points
    injector: Injector
    waveform: Array | None
    free: Array
    interference: Interference

    def with_movers(self, echoes: Movers, phases: Array) -> Array:
        X = self.X.copy()
        self.injector.add(X, 0, echoes, phases)
        return X


@lru_cache(1)
def _model(scene: Scene) -> SceneModel:
    return SceneModel(scene)


def _of_unit_power(model: SceneModel, azimuth: float, doppler: float) -> Array:
    """A scene's signature, scaled so that the errors of its array leave a mover's SNR as it is asked."""
    signature = scene_signature(model, azimuth, doppler)
    return signature / np.sqrt(power(signature).mean())


def _shape(interference: Interference) -> RangeShape:
    if isinstance(interference.pulse, TaperedSinc):
        return RangeShape(interference.pulse.echo, interference.model.scene.range_bins)
    response = interference.response
    return sampled_shape(response / response[len(response) // 2])


def _compressed(X: Array, waveform: Array) -> Array:
    raw = Samples([0], range(len(X)), X.shape[1], lambda bins: X[None, :, bins])
    filtered = compressed(raw, waveform)
    return filtered.read(slice(0, filtered.bins))[0]


@dataclass(frozen=True)
class Simulation:
    """A scene, and the noise power that SNRs count from."""

    scene: Scene
    noise_power: float

    @property
    def range_bins(self) -> int:
        """The count of range bins in the cubes that are searched."""
        return whole_echo_bins(self.scene)

    @property
    def bandwidth(self) -> float:
        """The pulse's bandwidth, over the sample rate."""
        pulse = pulse_of(self.scene)
        return pulse.bandwidth if pulse else 1 / self.scene.radar.oversampling

    @property
    def has_independent_bins(self) -> bool:
        return pulse_of(self.scene) is None and self.scene.radar.oversampling == 1

    def fewest_free_bins(self) -> int:
        """How many bins are free in any draw, wherever the scene's own movers fall."""
        model = _model(self.scene)
        own = with_targets(model, movers(Interference(model, 0)))
        return self.range_bins - len(own) * (2 * clearance(self.bandwidth) + 1)

    def draw(self, seed: int) -> Drawn:
        model = _model(self.scene)
        interference = Interference(model, seed)
        moving = movers(interference)
        X = np.hstack(list(simulate_returns(interference, moving)))
        waveform = None
        if isinstance(interference.pulse, Chirp):
            waveform = interference.pulse.echo(interference.pulse.delays)
            X = _compressed(X, waveform)
        own = with_targets(model, moving)
        injector = Injector(partial(_of_unit_power, model), _shape(interference), self.noise_power)
        free = free_bins(np.zeros(self.range_bins, bool), own.range_bin, self.bandwidth)
        return Drawn(X, own.places, injector, waveform, free, interference)
