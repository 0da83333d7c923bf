"""The tasks of `pd`: inject movers into a cube, run each method, and score its list."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stapcov.bench.detectors import Detector, Trial
from stapcov.detection.metrics import Tolerance, pair
from stapcov.detection.plane import Plane
from stapcov.detection.types import Points, Truth
from stapcov.radar.description import Described
from stapcov.running.job import Part
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.injection import Injector
from stapcov.scenes.movers import Echoes, movers, with_targets
from stapcov.scenes.returns import simulate_returns
from stapcov.scenes.scene import Scene
from stapcov.support.datasets import Field
from stapcov.support.linalg import Array

# Movers this many bins and resolution cells apart put at most four in a window of 128, at different Dopplers where
# there are several, and lie under each other's range sidelobes by 35 dB.
_BINS_APART, _CELLS_APART = 40, 20


class Ground(NamedTuple):
    """(p, bins) samples before injection, the movers that they hold already, and how an echo enters them."""

    X: Array
    truth: Points
    injector: Injector
    interference: Interference | None = None


@lru_cache(1)
def _model(scene: Scene) -> SceneModel:
    return SceneModel(scene)


def _drawn(scene: Scene, seed: int, noise_power: float) -> Ground:
    model = _model(scene)
    moving = movers(interference := Interference(model, seed))
    own, response = with_targets(model, moving), interference.response
    injector = Injector(
        lambda azimuth, doppler: model.signatures(np.radians(azimuth), doppler), response / response.max(), noise_power
    )
    X = np.hstack(list(simulate_returns(interference, moving)))
    return Ground(X, Truth(own.range_bin, own.doppler, own.azimuth), injector, interference)


@dataclass(frozen=True)
class Plan:
    """Each condition is a Doppler, an azimuth and an SNR, and is tried `trials` times.

    The trials are dealt to the cubes in turn, so that a cube holds several conditions.
    """

    dopplers: Sequence[float]
    azimuths: Sequence[float]
    snrs: Sequence[float]
    trials: int
    range_bins: int
    bandwidth: float
    seed: int

    @property
    def _shape(self) -> tuple[int, int, int]:
        return len(self.dopplers), len(self.azimuths), len(self.snrs)

    @property
    def slots(self) -> int:
        """The movers in a cube."""
        return max(1, self.range_bins // max(_BINS_APART, round(_CELLS_APART / self.bandwidth)))

    @property
    def cubes(self) -> int:
        return -(-self.trials * int(np.prod(self._shape)) // self.slots)

    def deal(self, cube: int, taken: Array, rng: np.random.Generator) -> tuple[Array, Echoes]:
        """The condition of each of a cube's movers, and those movers. They avoid the bins that are `taken`."""
        count = int(np.prod(self._shape))
        numbers = np.arange(cube * self.slots, min((cube + 1) * self.slots, self.trials * count)) % count
        doppler, azimuth, snr = np.unravel_index(numbers, self._shape, order="F")  # Neighbours differ in Doppler.
        step = self.range_bins / self.slots
        bins = ((np.arange(len(numbers)) + rng.integers(self.slots) + rng.random()) * step).astype(
            int
        ) % self.range_bins
        if len(free := np.setdiff1d(np.arange(self.range_bins), np.add.outer(taken, np.arange(-2, 3)))):
            bins = free[np.abs(bins[:, None] - free).argmin(axis=1)]
        echoes = Echoes(bins, np.take(self.azimuths, azimuth), np.take(self.dopplers, doppler), np.take(self.snrs, snr))
        return np.ravel_multi_index((doppler, azimuth, snr), self._shape), echoes

    def fields(self, curves: int) -> dict[str, Field]:
        return {
            "cubes/condition": Field("i8", ("cube", "slot"), (self.slots,)),
            "cubes/range_bin": Field("i8", ("cube", "slot"), (self.slots,)),
            "cubes/found": Field("?", ("cube", "curve", "slot"), (curves, self.slots)),
            "cubes/false_rows": Field("i8", ("cube", "curve"), (curves,)),
        }


@dataclass(frozen=True)
class Bench:
    """`source` is a recording, or a scene and the noise power that SNRs are measured by."""

    plan: Plan
    source: Ground | tuple[Scene, float]
    radar: Described
    detectors: Sequence[tuple[str, Detector]]

    def __call__(self, cube: int) -> Part:
        rng, source, geometry = np.random.default_rng([self.plan.seed, 5, cube]), self.source, self.radar.geometry
        seed = int(rng.integers(2**63))
        ground = source if isinstance(source, Ground) else _drawn(source[0], seed, source[1])
        conditions, echoes = self.plan.deal(cube, np.rint(ground.truth.range_bin), rng)
        ground.injector.add(X := ground.X.copy(), 0, echoes, rng.uniform(0, 2 * np.pi, len(conditions)))
        trial = Trial(X.reshape(len(geometry.channels), len(geometry.pulses), -1), self.radar, ground.interference)
        truth = Points.joined([Points(echoes.range_bin, echoes.doppler, echoes.azimuth), ground.truth])
        fields, count, warnings = self.plan.fields(len(self.detectors)), len(conditions), Counter[str]()
        row = {name: np.full(each.shape, -(each.dtype == "i8"), each.dtype) for name, each in fields.items()}
        row["cubes/condition"][:count], row["cubes/range_bin"][:count] = conditions, echoes.range_bin
        for index, (name, detector) in enumerate(self.detectors):
            rows, doubts = detector(trial)
            pairs = pair(rows, truth, Tolerance(plane=Plane(geometry)))
            row["cubes/found"][index, pairs.movers[pairs.movers < count]] = True
            row["cubes/false_rows"][index] = len(rows) - len(pairs.rows)
            warnings |= Counter(f"{name}: {doubt}" for doubt in doubts)
        return Part({name: values[None] for name, values in row.items()}, warnings)
