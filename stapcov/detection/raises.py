"""What raises the threshold of one return: the bins beside it, and the rest of its own bin.

Ground that is brighter than its training leaks past the filter in only some bins, which the level of a whole stretch
does not show. A raise counts only what is beyond chance, so on homogeneous clutter it hardly acts.
"""

from typing import NamedTuple

import numpy as np

from stapcov.detection.background import Background
from stapcov.detection.plane import Plane
from stapcov.support.linalg import Array

# The resolution cells each way along range, and the standard errors by which their mean must exceed the level.
# Both are fitted on the named grounds.
_WINDOW_CELLS = 5
_WINDOW_ERRORS = 1.2
_FEWEST_NEIGHBOURS = 3  # Fewer have no median that a mover among them leaves alone.
_CLIP = 6.0  # A neighbour counts as at most this many medians, which noise exceeds once in 64 times.
# Cell averaging over 10 cells needs twice the factor that a known level does, at a false-alarm probability of 1e-6.
_WINDOW_LOSS = 2.0
_SINC_FITS = 3.0  # Neighbours are a sinc's sidelobes if that leaves under a third of their power. Ground leaves more.

_LINE_ERRORS = 2.5  # The standard errors for a line through its own bin. Noise exceeds them once in fifty times.
_ON_THE_LINE = 0.51  # In cells: two or three rows of the grid.
_GRID_POINTS_A_CELL = 4
_CROWDED = 4  # So many other returns in one line are no movers.

# The share of a return's power that may stay, when its ideal echo is taken out, in another beam of its Doppler.
# Channels that are 0.3 dB and 2° off leave −26 dB in all, of which one beam may take most.
_CHANNEL_ERRORS = 10 ** (-27 / 10)
_PULSE_ERRORS = 10 ** (-37 / 10)  # Likewise in another beam of its azimuth, for 0.8° of phase noise.


class Returns(NamedTuple):
    """Some returns of a stretch: the column and the point of each, and its power over the level of its beam."""

    columns: Array
    points: Array
    ratios: Array

    @property
    def share_a_bin(self) -> Array:
        """A (returns, returns) mask of the pairs of different returns that lie in one bin."""
        return (self.columns[:, None] == self.columns) & ~np.eye(len(self.columns), dtype=bool)


def straddle(background: Background, beams: tuple[Array, Array], columns: Array) -> tuple[Array, Array]:
    """Return the amplitudes of some returns, and how far beyond its bin each lies if it is a sinc: up to half a bin."""
    three_bins = np.clip(columns + np.array([[-1], [0], [1]]), 0, background.ratios.shape[2] - 1)
    before, peak, after = np.sqrt(background.ratios[*beams, three_bins])
    flank = np.minimum(np.maximum(before, after), peak)
    distances = flank / (peak + flank + 1e-30)
    return peak, np.where(after > before, distances, -distances)


def along_range(background: Background, beams: tuple[Array, Array], columns: Array) -> Array:
    """Return the raise, at least 1, that beams of the grid get from their own power in the bins around `columns`."""
    response = background.stretch.response
    distances = np.arange(response.first_beyond_the_lobe, round(_WINDOW_CELLS / response.bandwidth) + 1)
    steps = np.r_[-distances, distances]
    wanted = columns[:, None] + steps
    neighbours = np.clip(wanted, 0, len(background.reference) - 1)
    is_used = (neighbours == wanted) & background.reference[neighbours]
    counts = is_used.sum(axis=1)
    ratios = background.ratios[beams[0][:, None], beams[1][:, None], neighbours]

    rising = np.sort(np.where(is_used, ratios, np.inf))
    medians = np.take_along_axis(rising, counts[:, None] // 2, axis=1)
    totals = np.sum(np.minimum(ratios, _CLIP * medians), axis=1, where=is_used)
    if response.bandwidth == 1:  # An echo between two bins must not pass for ground by its own sidelobes.
        amplitudes, offsets = straddle(background, beams, columns)
        sidelobes = np.abs(amplitudes * offsets)[:, None] / np.abs(steps - offsets[:, None])
        misfits = np.sum((np.sqrt(ratios) - sidelobes) ** 2, axis=1, where=is_used)
        totals = np.minimum(totals, _SINC_FITS * misfits)

    means = totals / np.maximum(counts, 1)
    standard_errors = 1 / np.sqrt(np.maximum(counts * response.bandwidth, 1))
    excess = np.maximum(means - 1 - _WINDOW_ERRORS * standard_errors, 0)
    return np.where(counts >= _FEWEST_NEIGHBOURS, 1 + _WINDOW_LOSS * excess, 1)


def _along_a_line(plane: Plane, returns: Returns, residuals: Array, axis: int) -> Array:
    """Return the raise that each return gets from the beams of its bin that share its place on one `axis`."""
    across = plane.gaps(axis, plane.grid[axis][:, None], returns.points[:, axis])
    along = plane.gaps(1 - axis, plane.grid[1 - axis][:, None], returns.points[:, 1 - axis])
    on_the_line = (across < _ON_THE_LINE)[:, None] & (along > 1)  # Beyond its own main lobe.
    points_on_it = on_the_line.sum(axis=(0, 1))
    cells = np.maximum(points_on_it / _GRID_POINTS_A_CELL, 1)
    totals = np.sum(residuals.swapaxes(0, axis), axis=(0, 1), where=on_the_line)
    means = totals / (_GRID_POINTS_A_CELL * cells)
    is_loud = means > 1 + _LINE_ERRORS / np.sqrt(cells)

    # Extraction has taken the highest points out of a crowded line, and they belong to its mean.
    places = returns.points[:, axis]
    in_line = returns.share_a_bin & (plane.gaps(axis, places[:, None], places) < _ON_THE_LINE)
    is_crowded = in_line.sum(axis=1) >= _CROWDED
    means = np.where(is_crowded, means + in_line @ returns.ratios / cells, means)
    return np.where(is_loud | is_crowded, np.maximum(means, 1), 1)


def _fill_their_bins(background: Background, returns: Returns) -> Array:
    """Return a mask of the returns that may themselves be what makes their bin loud.

    An echo that walks through bins is short in each, and so wide in Doppler. A strong one leaves the array's errors.
    """
    is_outshone = (returns.share_a_bin & (returns.ratios > returns.ratios[:, None])).any(axis=1)
    is_censored = np.pad(background.censored, 1)
    walks = is_censored[1:-1] & (is_censored[:-2] | is_censored[2:])
    return ~is_outshone & (walks | background.strong)[returns.columns]


def within_bin(background: Background, returns: Returns, residuals: Array) -> Array:
    """Return the raise, at least 1, that returns get from their own bin, along their Doppler or their azimuth.

    `residuals` (F, A, returns) are each one's bin over the levels, with all returns taken out.
    """
    if background.is_known:
        return np.ones(len(returns.columns))
    plane = background.stretch.plane
    at_its_doppler = _along_a_line(plane, returns, residuals, axis=0)
    at_its_azimuth = _along_a_line(plane, returns, residuals, axis=1)
    return np.where(_fill_their_bins(background, returns), 1, np.maximum(at_its_doppler, at_its_azimuth))


def leftovers(plane: Plane, returns: Returns, uncancelled: Array) -> Array:
    """Return the power that the stronger returns of its bin may have left in each return's beam.

    It and `uncancelled`, the power of each, are over the noise and before any cancellation, which errors escape.
    """
    apart = plane.apart(returns.points[:, None], returns.points)
    shares = np.select([apart[..., 0] < 1, apart[..., 1] < 1], [_CHANNEL_ERRORS, _PULSE_ERRORS])
    is_stronger = returns.share_a_bin & (uncancelled > uncancelled[:, None])
    return np.max(shares * uncancelled, axis=1, where=is_stronger, initial=0)
