"""The one way in which every caller runs an estimator: on the live part of the data, with warnings."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from stapcov.estimators.fitting.base import Estimator, Fit, Site
from stapcov.estimators.fitting.estimate import Estimate, amended
from stapcov.estimators.fitting.training import Training
from stapcov.estimators.structures.base import WEIGHTS_ONLY
from stapcov.estimators.structures.embedded import Embedded
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.ranges import describe_indices
from stapcov.support.spelling import followed_by, setting

BLANK_BINS = "Some training bins are all zero. They were left out, so fewer than K were used."


@dataclass(frozen=True)
class Configured:
    """An estimator, and the `spec` by which the user named it. It can travel to a worker.

    Attributes:
        recorded: The spec that names it from any folder.
        identity: Changes whenever its estimates might.
        floor_explained: Whether the user has heard already why the data may seem to lack noise.
    """

    spec: str
    estimator: Estimator
    recorded: str
    identity: str
    floor_explained: bool = False

    def at(self, site: Site) -> "Configured":
        return replace(self, estimator=self.estimator.at(site))

    def require_covariance(self) -> None:
        if not self.estimator.gives_covariance:
            raise UsageError(f"{self.spec}: {WEIGHTS_ONLY} Use it in sweep, detect or targets.")

    def plan(self, batch: Sequence[Training]) -> list[Fit | None]:
        """Do for many problems at once what is quicker that way. `fit` takes the rest, and gives the same without."""
        by_shape: dict[tuple[int, int], dict[int, Training]] = defaultdict(dict)
        for index, data in enumerate(batch):
            with suppress(StapcovError):  # `fit` reports it, for the problem that it belongs to.
                live = data.without_dead()
                by_shape[live.channels, live.pulses][index] = live
        planned: dict[int, Fit] = {}
        for alike in by_shape.values():
            planned.update(zip(alike, self.estimator.plan(list(alike.values())), strict=True))
        return [planned.get(index) for index in range(len(batch))]

    def doubts(self, data: Training, channel_numbers: Sequence[int] | None = None) -> list[str]:
        """Warnings about the data itself."""
        warnings = _dead_warnings(data, channel_numbers or range(data.channels))
        if not self.floor_explained and self.estimator.lacks_noise(data.without_dead()):
            warnings.append(
                "The data has no noise floor, so its noise power means little. "
                f"If it is clutter alone, add noise with {followed_by(setting('add_noise'), 'POWER')}."
            )
        return warnings

    def fit(self, data: Training, channel_numbers: Sequence[int] | None = None, planned: Fit | None = None) -> Estimate:
        """Estimate from the live part of the data. `channel_numbers` name its channels in warnings."""
        live = data.without_dead()
        result = (planned or self.estimator.fit)(live)
        warnings = self.doubts(data, channel_numbers)
        structure = result.structure
        if live.p < data.p:
            structure = Embedded(structure, data.live.channels, data.live.pulses, result.noise_power)
        return amended(result, structure, warnings=(*warnings, *result.warnings))


def _dead_warnings(data: Training, channel_numbers: Sequence[int]) -> list[str]:
    channels, pulses, snapshots, faulty = data.live
    warnings = []
    for mask, fault in (
        (~channels & ~faulty, "all zero in the"),
        (faulty, "stuck at one value, or silent, in some or all"),
    ):
        if mask.any():
            dead = describe_indices(channel_numbers[index] for index in np.flatnonzero(mask).tolist())
            warnings.append(
                f"Dead channel {dead}: {fault} training bins. "
                f"The estimate gives it noise alone; {setting('channels')} leaves it out."
            )
    if not pulses.all():
        warnings.append(
            "Some pulses are all zero in the training bins. "
            f"The estimate gives them noise alone; {setting('pulses')} leaves them out."
        )
    if not snapshots.all():
        warnings.append(BLANK_BINS)
    return warnings
