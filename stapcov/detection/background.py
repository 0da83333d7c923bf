"""The CFAR of a search: what a return must exceed.

Each cell's level comes from the whole stretch, less the censored bins, which makes it precise. Ground that is
stronger than its training leaks past the filter in only some bins, so the threshold also rises with what lies around
a return, in range and in its own bin. On homogeneous clutter these raises hardly act.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stapcov.detection.cfar import os_factor, os_level
from stapcov.detection.false_alarms import FalseAlarms
from stapcov.detection.plane import Plane
from stapcov.detection.statistics import Filtered
from stapcov.detection.training import Block, nearest
from stapcov.detection.types import Stretch
from stapcov.support.linalg import Array, columns_of

_FEWEST_REFERENCE = 32
_USUAL_PFA = 1e-3  # For all beams of a bin together. Peaks lie between beams too, so that is a row in about 500 bins.
# The level is that of a high quantile, which the long tail of uneven ground raises. It leaves at least this many
# bins above it, so that the movers which censoring has missed do not.
_QUANTILE, _ABOVE = 0.8, 20
# Fitted by benchmarks.constants: the resolution cells each way of the short window, and the standard errors by which
# it, and a line through a return's own bin, must exceed the level before they count.
_SHORT, _SHORT_ERRORS, _LINE_ERRORS = 5, 1.2, 2.5
_LEAK = 1.0  # Fitted likewise: the share of a level that is clutter, deep in the notch.
# Cell averaging over 10 cells needs twice the factor that a known level does, at a false-alarm probability of 1e-6.
_SHORT_LOSS = 2.0
# A neighbour counts as at most this many medians, which noise exceeds once in 64 times.
_CLIP = 6.0
# The bins around an echo are its sinc if that leaves under a third of their power. Noise-like ground leaves more.
_FITS = 3.0
# With its six highest points taken out, a line of noise keeps about a tenth of its mean, and none was over ten means.
_SPECKLE = 100.0
_CROWDED = 4  # So many other returns in one line are no movers.
# The share of a return's power that may stay, when its ideal echo is taken out, in another beam of its Doppler and of
# its azimuth. Channels that are 0.3 dB and 2° off leave −26 dB in all, of which one beam may take most. Pulses are
# steadier: 0.8° of phase noise leaves −37 dB.
_MISMATCH = np.array([10 ** (-27 / 10), 10 ** (-37 / 10)])


@dataclass(frozen=True)
class Background:
    """That of a stretch.

    Attributes:
        ratios: (F, A, columns), the statistic over its cell's `levels` (F, A).
        reference, censored: Masks of the columns that gave those levels, and of those that hold movers.
        factor: The threshold over the level.
        usual_factor: What that would be if one false row in a few hundred bins were asked for.
        texture: How much louder each column's clutter is than the mean.
        strong: A mask of the columns that hold the main lobe of a strong echo.
    """

    stretch: Stretch
    ratios: Array
    levels: Array
    reference: Array
    censored: Array
    factor: float
    usual_factor: float
    texture: Array
    strong: Array

    def _straddle(self, cells: tuple[Array, Array], columns: Array) -> tuple[Array, Array]:
        """The amplitude of these echoes, and the share of a bin by which each lies off its own, if it is a sinc."""
        before, own, after = (
            np.sqrt(self.ratios[*cells, np.clip(columns + step, 0, len(self.reference) - 1)]) for step in (-1, 0, 1)
        )
        side = np.minimum(np.where(after > before, after, before), own)
        return own, np.where(after > before, 1, -1) * side / (own + side + 1e-30)

    def along_range(self, cells: tuple[Array, Array], columns: Array) -> Array:
        """The raise, at least 1, that these cells get from the same cell in the bins around them."""
        bandwidth = self.stretch.response.bandwidth
        steps = np.arange(self.stretch.response.first_beyond_the_lobe, round(_SHORT / bandwidth) + 1)
        steps = np.r_[-steps, steps]
        inside = np.clip(columns[:, None] + steps, 0, len(self.reference) - 1)
        used = (columns[:, None] + steps == inside) & self.reference[inside]
        values, count = self.ratios[cells[0][:, None], cells[1][:, None], inside], used.sum(axis=1)
        median = np.take_along_axis(np.sort(np.where(used, values, np.inf)), count[:, None] // 2, axis=1)
        total = (np.minimum(values, _CLIP * median) * used).sum(axis=1)
        if bandwidth == 1:  # An echo between two bins must not pass for ground by its own sidelobes.
            own, offset = (each[:, None] for each in self._straddle(cells, columns))
            misfit = (np.sqrt(values) - own * np.abs(offset / (steps - offset))) ** 2
            total = np.minimum(total, _FITS * (misfit * used).sum(axis=1))
        excess = total / np.maximum(count, 1) - 1 - _SHORT_ERRORS / np.sqrt(np.maximum(count * bandwidth, 1))
        louder = np.maximum(self.texture[columns], 1)
        return 1 + _SHORT_LOSS * np.maximum(excess, 0) * (count > 2) * louder

    def raised(self, columns: Array, points: Array, strengths: Array, residual: Array, costs: Array) -> Array:
        """The whole raise of each return. The arguments are those of `within_bin`."""
        plane = self.stretch.plane
        cells = plane.nearest(points)
        from_ground = self.along_range(cells, columns) + by_texture(self.texture[columns], costs[cells])
        # An echo that walks through bins is short in each, and so wide in Doppler. It must not hide behind itself.
        held = np.r_[False, self.censored, False]
        strongest = strengths >= ((columns[:, None] == columns) * strengths).max(axis=1)
        walks = held[columns + 1] & (held[columns] | held[columns + 2])
        # Nor must a strong echo hide behind what the array's errors leave of it.
        fills_its_bin = strongest & (walks | self.strong[columns])
        from_its_bin = within_bin(plane, columns, points, strengths, residual, costs)
        return np.maximum(from_ground - 1, np.where(fills_its_bin, 1, from_its_bin))

    def sidelobes(self, cells: tuple[Array, Array], columns: Array) -> Array:
        """How high these echoes' range sidelobes may be, over a sinc's.

        With one bin a resolution cell, an echo has those of its code, and more as far as it straddles two bins.
        """
        response = self.stretch.response
        straddling = np.pi * np.abs(self._straddle(cells, columns)[1]) * (response.bandwidth == 1)
        return np.clip(straddling, response.over_sinc, 1)


def by_texture(texture: Array, costs: Array) -> Array:
    """The raise for bins whose clutter is that much louder, in beams where clutter takes these shares of the SINR."""
    return 1 + _LEAK * np.maximum(texture - 1, 0) * np.sqrt(np.clip(costs, 0, 1))


def within_bin(plane: Plane, columns: Array, points: Array, strengths: Array, residual: Array, costs: Array) -> Array:
    """The raise, at least 1, that returns get from the rest of their bin.

    `residual` (F, A, returns) is that bin over its levels, with all returns taken out, and `strengths` are theirs. It
    is averaged along the return's Doppler, along its azimuth, and over the notch. `costs` (F, A) are the shares of
    SINR that clutter takes.
    """
    down, across = (plane.gaps(axis, plane.grid[axis][:, None], points[:, axis]) for axis in range(2))
    down, across, apart = down[:, None], across[None], plane.apart(points[:, None], points)
    others = (columns[:, None] == columns) & ~np.eye(len(columns), dtype=bool)
    lines = [
        ((down < 0.51) & (across > 1), others & (apart[..., 0] < 0.5), 1),
        ((across < 0.51) & (down > 1), others & (apart[..., 1] < 0.5), 1),
        ((costs > 0.5)[..., None] & ((down > 1) | (across > 1)), others & False, costs[plane.nearest(points)]),
    ]
    raised = np.ones(len(points))
    for line, in_line, share in lines:
        cells = np.maximum(line.sum(axis=(0, 1)) / 4, 1)  # Four points of the grid make one.
        mean = (residual * line).sum(axis=(0, 1)) / (4 * cells)
        # Returns that stand little above a loud line are its own highest points.
        crowded = in_line.sum(axis=1) >= _CROWDED
        counted = in_line & ((strengths < _SPECKLE * mean[:, None]) | crowded[:, None])
        whole, loud = mean + counted @ strengths / cells, mean > 1 + _LINE_ERRORS / np.sqrt(cells)
        raised = np.maximum(raised, np.where(loud | crowded, 1 + (whole - 1) * share, 1))
    return raised


def leftovers(plane: Plane, columns: Array, points: Array, strengths: Array) -> Array:
    """What the stronger returns of its bin may have left in each return's beam.

    `strengths` are their powers over the noise before any cancellation, which their errors escape.
    """
    in_line = plane.apart(points[:, None], points) < 1
    stronger = (columns[:, None] == columns) & (strengths > strengths[:, None])
    return ((in_line * _MISMATCH).max(axis=-1) * stronger * strengths).max(axis=1)


@dataclass(frozen=True)
class Cfar:
    """Ordered-statistic CFAR along range, for `false_alarms` rows a range bin in the `sector`, outside the notch."""

    false_alarms: float
    sector: tuple[float, float]
    notch_db: float

    def __call__(
        self, stretch: Stretch, blocks: Sequence[Block], filtered: Filtered, censored: Array, strong: Array
    ) -> Background:
        columns = np.concatenate([np.array(block.columns) for block in blocks])
        columns = columns[stretch.present[columns]]
        columns = nearest(columns, censored[columns], 0, len(columns), _FEWEST_REFERENCE)
        independent = max(min(len(columns), 8), round(len(columns) * stretch.response.bandwidth))
        quantile = max(0.75, min(_QUANTILE, 1 - _ABOVE / independent))
        levels = os_level(columns_of(filtered.statistic, columns), quantile)
        reference = np.isin(np.arange(len(censored)), columns) & (censored == 0)
        middle = blocks[len(blocks) // 2]
        unseen = np.setdiff1d(np.flatnonzero(stretch.present), middle.training)
        held_out = stretch.X[:, nearest(unseen, censored[unseen], middle.columns[0], _FEWEST_REFERENCE, 2)]
        area = FalseAlarms(stretch.plane, self.sector, self.notch_db)
        pfa = area.pfa(middle.estimate(), held_out, self.false_alarms)
        ratios = np.divide(filtered.statistic, levels[..., None], out=filtered.statistic)
        factor, texture = os_factor(independent, quantile, pfa), stretch.without_bins(strong).spectra.texture
        usual = os_factor(independent, quantile, _USUAL_PFA / len(stretch.plane.beams))
        return Background(stretch, ratios, levels, reference, censored > 0, factor, usual, texture, strong)
