"""Searching a block of range bins: each return's place, strength and margin over its threshold."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from stapcov.estimators.parts.estimate import Estimate
from stapcov.estimators.structures.beams import Beams, paired
from stapcov.radar.detection import ordered_level, threshold_over_level
from stapcov.radar.peaks import MOST_IN_A_BIN, Peaks, Plane, resolve
from stapcov.radar.resolution import nearest_to_look
from stapcov.radar.unevenness import leftovers, loudness, texture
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

    @cached_property
    def _in_sector(self) -> tuple[Array, float]:
        """A mask of the grid's azimuths that lie in the sector, or else of the nearest; and its share of the axis."""
        axis, (low, high) = self.plane.axes[1], self.sector
        fine = self.azimuths(np.linspace(axis.low, axis.high, 400, endpoint=False))
        coarse = self.azimuths(self.plane.grid[0, :, 1])
        outside = np.maximum(np.maximum(low - coarse, coarse - high), 0)
        return outside == outside.min(), max(float(np.mean((low <= fine) & (fine <= high))), 1 / 400)

    def _pfa(self, clear: float) -> float:
        """That of one beam. `clear` is the share of the sector's beams outside the notch.

        Noise in the plane is a smooth random field. It has (2t − 1)·exp(−t) peaks above t times its mean power
        for each 2π of its area, where lengths are measured in radians of phase.
        """
        lengths = [axis.rate * (axis.high - axis.low) for axis in self.plane.axes if axis.rate]
        size = math.prod(lengths) * self._in_sector[1] * max(clear, 0.05) * self.range_bins

        def excess(t: float) -> float:
            density = (1, math.sqrt(t / math.pi), (2 * t - 1) / (2 * math.pi))[len(lengths)]
            return math.log(size * density / self.false_alarms) - t

        return math.exp(-(brentq(excess, 2, 700) if excess(2) > 0 > excess(700) else 2 if excess(2) <= 0 else 700))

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
        sector, live = self._in_sector[0], snapshots.any(axis=0)
        losses = gains * estimate.noise_power / np.outer(energies(beams.temporal), energies(beams.spatial))
        pfa = self._pfa(float(np.mean(decibels(losses[:, sector]) > -self.notch_db)))
        levels = ordered_level(powers if live.all() else powers[..., live])
        thresholds = levels * threshold_over_level(int(live.sum()), pfa)
        peaks = resolve(structure, self.plane, X, powers[..., :tested], thresholds)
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
        level = ordered_level(power(weights.conj().T @ reference))
        losses = gains * estimate.noise_power / energies(vectors)
        coarse = self._coarse_beams
        ground = texture(power(coarse.products(reference)).reshape(len(coarse), -1) / estimate.noise_power)
        # Where a beam's output is mostly clutter, it has the heavy tail of the ground.
        of_clutter = np.clip(1 - estimate.noise_power * energies(weights) / gains, 0, 1)
        raised = loudness(self.plane, peaks, levels) * (1 + (ground - 1) * of_clutter**3)
        threshold = level * threshold_over_level(reference.shape[1], pfa) * raised
        left = leftovers(self.plane, peaks, powers / gains / losses) * losses * gains
        ratios = powers / level, powers / (np.sqrt(threshold) + np.sqrt(left)) ** 2, losses
        places = self.plane.axes[0].value(peaks.points[:, 0]), self.azimuths(peaks.points[:, 1])
        return np.column_stack([*places, *map(decibels, ratios)])
