"""The tasks of `pd`: inject movers into a cube, run each method, and score its list."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stapcov.bench.detectors import Detector, Own, Trial
from stapcov.bench.grounds import Drawn, Recorded, Simulation
from stapcov.bench.plan import Plan
from stapcov.detection.conventions import SLIPS, range_excesses, tally
from stapcov.detection.metrics import Tolerance, pair
from stapcov.detection.plane import Plane
from stapcov.detection.types import Points
from stapcov.radar.description import Described
from stapcov.running.job import Part
from stapcov.support.datasets import Field


@dataclass(frozen=True)
class Bench:
    """Runs named detectors on the cubes of a plan."""

    plan: Plan
    radar: Described
    detectors: Sequence[tuple[str, Detector]]

    @property
    def looks_for_slips(self) -> bool:
        """Only the user's own detector can have a convention of its own."""
        return any(isinstance(detector, Own) for _, detector in self.detectors)

    @property
    def fields(self) -> dict[str, Field]:
        """What is kept of each cube. An unused slot has the condition −1."""
        curves, slots = len(self.detectors), self.plan.slots
        fields = {
            "cubes/condition": Field("i8", ("cube", "slot"), (slots,)),
            "cubes/range_bin": Field("i8", ("cube", "slot"), (slots,)),
            "cubes/found": Field("?", ("cube", "curve", "slot"), (curves, slots)),
            "cubes/false_rows": Field("i8", ("cube", "curve"), (curves,)),
        }
        if self.looks_for_slips:
            fields["cubes/slips"] = Field("f4", ("cube", "curve", "slip", "tally"), (curves, 1 + len(SLIPS), 3))
            fields["cubes/range_excess"] = Field("f4", ("cube", "curve", "slot"), (curves, slots))
        return fields

    def __call__(self, cube: int, source: Recorded | Simulation) -> Part:
        rng, geometry = np.random.default_rng([self.plan.seed, 5, cube]), self.radar.geometry
        seed = int(rng.integers(2**63))
        ground = source.draw(seed) if isinstance(source, Simulation) else source
        conditions, echoes = self.plan.deal(cube, ground.free, rng)
        count = len(conditions)
        X = ground.with_movers(echoes, rng.uniform(0, 2 * np.pi, count))
        samples = X.reshape(len(geometry.channels), len(geometry.pulses), -1)
        trial = Trial(samples, self.radar, ground.waveform, ground.interference if isinstance(ground, Drawn) else None)
        injected = echoes.places
        truth, tolerance = Points.joined([injected, ground.truth]), Tolerance(plane=Plane(geometry))

        row = {name: np.zeros(field.shape, field.dtype) for name, field in self.fields.items()}
        for name, values in (("cubes/condition", conditions), ("cubes/range_bin", echoes.range_bin)):
            row[name][:count], row[name][count:] = values, -1
        warnings = Counter[str]()
        for curve, (name, detector) in enumerate(self.detectors):
            rows, doubts = detector(trial)
            pairs = pair(rows, truth, tolerance)
            row["cubes/found"][curve, pairs.movers[pairs.movers < count]] = True
            row["cubes/false_rows"][curve] = len(rows) - len(pairs.rows)
            if isinstance(detector, Own):
                row["cubes/slips"][curve] = tally(rows, injected, tolerance)
                row["cubes/range_excess"][curve, :count] = range_excesses(rows, injected, tolerance)
            warnings |= Counter(f"{name}: {doubt}" for doubt in doubts)
        return Part({name: values[None] for name, values in row.items()}, warnings)
