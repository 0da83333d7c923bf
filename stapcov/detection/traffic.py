"""Roads: cells that are strong in some range bins and quiet in those between.

Traffic that trains a filter is nulled by it, so no threshold can find it there. Ground changes slowly over range and
traffic does not, and a heavily loaded filter shows that even where it leaves much of the clutter.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from stapcov.detection.pilot import fit_pilot
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.banded import Banded
from stapcov.estimators.structures.beams import Beams
from stapcov.support.linalg import Array, columns_of

# In noise powers. A pilot so loaded has a wide notch, but hardly nulls movers of up to 35 dB.
_LOAD = 100.0
_DEEPEST = 0.003  # The least share of its SINR that a cell keeps. Deeper ones are the ridge itself.
# In resolution cells: the bins that one is compared with, those that show a road, and those that give its level.
_AROUND, _ROAD, _LEVEL = 9, 64, 31
# The mean and spread of the logarithm of an exponential variable over the mean of nine, itself among them.
_MEAN, _SPREAD = -0.52, 1.2
_SIGNIFICANT = 5.0  # Standard errors: a few thousand cells are tested.
# Fitted by benchmarks.constants. Spiky terrain reaches the first, so under it that share of bins must keep to a cell.
_BEYOND_DOUBT, _IN_FILE = 7.5, 0.85
_WITH_THE_GROUND = 0.4  # The correlation with the texture that shows a cell to be ground: five standard errors.
_MOST_ROADS = 4
_VEHICLE = 8.0  # Over the level between vehicles. Noise reaches it in one bin of a few hundred.


def _intermittence(powers: Array, stretch: Stretch) -> Array:
    """How far the logarithms of (..., bins) powers fall short of their local mean's, in standard errors."""
    bandwidth = stretch.response.bandwidth
    around = uniform_filter1d(powers, round(_AROUND / bandwidth))
    logs = np.log((powers + 1e-6) / (np.abs(around) + 1e-6))
    length = min(round(_ROAD / bandwidth), logs.shape[-1])
    starts = np.linspace(0, logs.shape[-1] - length, 2 * logs.shape[-1] // length - 1).astype(int)
    lowest = np.min([logs[..., start : start + length].mean(axis=-1) for start in starts], axis=0)
    return (_MEAN - lowest) * np.sqrt(length * bandwidth) / _SPREAD


class Loaded(NamedTuple):
    """The bins of a tile through a heavily loaded pilot: its (F, A) gains, and their (F, A, bins) AMF."""

    tile: Array
    model: Banded
    gains: Array
    powers: Array

    @classmethod
    def of(cls, stretch: Stretch, tile: Array) -> "Loaded | None":
        """None if too few of its bins are present."""
        if len(tile := tile[stretch.present[tile]]) < _LEVEL:
            return None
        beams, model = stretch.plane.beams, fit_pilot(stretch.plane, X := columns_of(stretch.X, tile), _LOAD).model
        return cls(tile, model, gains := model.gains(beams), model.amf(beams, X, gains))


def _in_file(powers: Array, row: int, column: int) -> bool:
    """Whether (F, A, bins) powers peak at that cell, as vehicles do. Spikes of ground wander along the ridge."""
    steps = np.arange(-3, 4)
    near = powers.take(row + steps, axis=0, mode="wrap").take(column + steps, axis=1, mode="wrap")
    return bool(np.sum(near[2:5, 2:5].max(axis=(0, 1)) == near.max(axis=(0, 1))) >= _IN_FILE * powers.shape[2])


def vehicles(stretch: Stretch, loaded: Loaded) -> Array:
    """For each bin of the stretch, its power over the level of a road that shows in a tile, or 0."""
    (tile, model, gains, powers), beams, strengths = loaded, stretch.plane.beams, np.zeros(stretch.X.shape[1])
    scores = _intermittence(powers, stretch) * (gains > _DEEPEST * gains.max())
    texture = stretch.spectra.texture
    if (cells := scores > _SIGNIFICANT).any():  # Spiky ground comes and goes too, but at all Dopplers together.
        logs, ground = (
            each - each.mean(axis=-1, keepdims=True) for each in map(np.log, (powers[cells] + 1e-6, texture[tile]))
        )
        scores[cells] *= logs @ ground <= _WITH_THE_GROUND * np.linalg.norm(logs, axis=1) * np.linalg.norm(ground)
    for _ in range(_MOST_ROADS):
        row, column = np.unravel_index(scores.argmax(), scores.shape)
        if scores[row, column] < _SIGNIFICANT:
            break
        beam = Beams(beams.spatial[:, [column]], beams.temporal[:, [row]])
        profile = np.abs(model.weights(beam)[:, 0].conj() @ stretch.X)[stretch.present] ** 2
        level = percentile_filter(profile, 35, round(_LEVEL / stretch.response.bandwidth)) / -np.log(0.65)
        ratios = profile / (level + 1e-300) / np.maximum(texture[stretch.present], 1)
        own = np.zeros(len(strengths))
        own[stretch.present] = ratios * (ratios > _VEHICLE)
        if scores[row, column] > _BEYOND_DOUBT or _in_file(powers[..., own[tile] > 0], row, column):
            strengths = np.maximum(strengths, own)
        scores[np.arange(row - 2, row + 3) % len(scores), max(column - 2, 0) : column + 3] = 0
    return strengths
