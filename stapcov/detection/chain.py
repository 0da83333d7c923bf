"""Searching a block of range bins: each return's place, strength and margin over its threshold."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stapcov.detection.cfar import os_factor, os_level
from stapcov.detection.extraction import MOST_IN_A_BIN, Peaks, clean
from stapcov.detection.false_alarms import FalseAlarms
from stapcov.detection.plane import Plane
from stapcov.detection.unevenness import leftovers, loudness, near_the_notch, texture
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.radar.resolution import nearest_to_look
from stapcov.support.linalg import Array, decibels, energies, power

PEAK_VALUES = ("doppler", "azimuth", "snr_db", "margin_db", "loss_db")


@dataclass(frozen=True)
class Search:
    """What to look for in a cube of `range_bins`.

    Attributes:
        sector: The azimuths that are reported, from and to.
        false_alarms: The rows that noise may give in that sector, outside the notch, in the whole cube.
    """

    plane: Plane
    range_bins: int
    sector: tuple[float, float]
    false_alarms: float
    notch_db: float

    def azimuths(self, places: Array) -> Array:
        return nearest_to_look(self.plane.geometry, self.plane.axes[1].value(places))

    def _outside(self, places: Array) -> Array:
        """How far each lies from the sector, in degrees."""
        azimuths = self.azimuths(places)
        return np.maximum(np.maximum(self.sector[0] - azimuths, azimuths - self.sector[1]), 0)

    @cached_property
    def _shown(self) -> Array:
        """A mask of the grid's azimuths that lie in the sector, or else of the nearest."""
        outside = self._outside(self.plane.grid[0, :, 1])
        return outside == outside.min()

    @cached_property
    def _false_alarms(self) -> FalseAlarms:
        axis = self.plane.axes[1]
        places = axis.low + (axis.high - axis.low) * (np.arange(1000) + 0.5) / 1000
        outside = self._outside(places)
        return FalseAlarms(self.plane, places[outside == outside.min()], float(np.mean(outside == outside.min())))

    def _tapered(self, spatial: Array, temporal: Array) -> Beams:
        """Over the pulses, with unit gain for noise."""
        times = self.plane.geometry.times
        taper = np.sin(np.pi * (times - times.min() + 1) / (np.ptp(times) + 2))[:, None] ** 2
        return Beams(spatial / np.sqrt(energies(spatial)), temporal * taper / np.linalg.norm(taper))

    @cached_property
    def _plain_beams(self) -> Beams:
        return self._tapered(self.plane.geometry.spatial([self.plane.geometry.look]), self.plane.beams.temporal)

    @cached_property
    def _coarse_beams(self) -> Beams:
        return self._tapered(self.plane.beams.spatial[:, ::2], self.plane.beams.temporal[:, ::2])

    def __call__(self, estimate: Estimate, snapshots: Array, tested: int) -> dict[str, Array]:
        """For each of the first `tested` snapshots, its peaks and its row of both maps. All set the thresholds."""
        structure, beams, X = estimate.structure, self.plane.beams, snapshots[:, :tested]
        gains, powers = structure.gains(beams), power(structure.outputs(beams, snapshots))
        sector, live = self._shown, snapshots.any(axis=0)
        levels = os_level(powers if live.all() else powers[..., live])
        pfa = self._false_alarms.pfa(estimate, snapshots[:, live], self.notch_db, self.false_alarms / self.range_bins)
        thresholds = levels * os_factor(int(live.sum()), pfa)
        peaks = clean(structure, self.plane, X, powers[..., :tested], thresholds)
        rows = np.full((tested, MOST_IN_A_BIN, len(PEAK_VALUES)), np.nan)
        if len(peaks.column):
            values = self._judged(estimate, peaks, snapshots[:, live], levels, pfa)
            slots = np.tril(peaks.column[:, None] == peaks.column, -1).sum(axis=1)
            passed = values[:, PEAK_VALUES.index("margin_db")] > 0
            rows[peaks.column[passed], slots[passed]] = values[passed]
        # Over what noise alone would give, as the map before is.
        after = powers[:, sector, :tested] / (gains * np.median(levels / gains))[:, sector, None]
        before = power(self._plain_beams.products(X))[:, 0] / estimate.noise_power
        found = {f"peaks/{name}": rows[..., index] for index, name in enumerate(PEAK_VALUES)}
        return found | {"before_db": decibels(before.T), "after_db": decibels(after.max(axis=1).T)}

    def _judged(self, estimate: Estimate, peaks: Peaks, reference: Array, levels: Array, pfa: float) -> Array:
        """(returns, values). Each has a threshold from the reference's outputs in its very beam."""
        factors = self.plane.factors(peaks.points)
        weights, vectors = estimate.structure.paired_weights(*factors), paired(*factors)
        gains = np.einsum("ij,ij->j", weights.conj(), vectors).real
        powers = power(np.einsum("ij,ij->j", weights.conj(), peaks.residual[:, peaks.column] + peaks.echoes))
        level = os_level(power(weights.conj().T @ reference))
        losses = gains * estimate.noise_power / energies(vectors)
        coarse = self._coarse_beams
        ground = texture(power(coarse.products(reference)).reshape(len(coarse), -1) / estimate.noise_power)
        raised = loudness(self.plane, peaks, levels) * near_the_notch(ground, losses)
        threshold = level * os_factor(reference.shape[1], pfa) * raised
        left = leftovers(self.plane, peaks, powers / gains / losses) * losses * gains
        shown = np.minimum(powers, peaks.evidence * gains)
        ratios = powers / level, shown / (np.sqrt(threshold) + np.sqrt(left)) ** 2, losses
        places = self.plane.axes[0].value(peaks.points[:, 0]), self.azimuths(peaks.points[:, 1])
        return np.column_stack([*places, *map(decibels, ratios)])
