"""Taking the range sidelobes of strong movers out of a stretch.

Those of a convoy reach every bin near it, so that censoring alone would leave nothing to train on.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from stapcov.detection.cfar import os_level
from stapcov.detection.extraction import climb
from stapcov.detection.pilot import pilot
from stapcov.detection.types import Stretch
from stapcov.estimators.structures.beams import paired
from stapcov.support.linalg import Array

# In noise powers. So loaded, a pilot still cancels the ground, but has not learnt a convoy of 38 dB.
_LOAD = 1000.0
_CLEAR = 0.5  # The share of its SINR that a mover keeps under that pilot. What keeps less is ground.
# Over its cell's level: a mover whose sidelobes matter, and a further echo in the same cell. Noise never reaches that.
_STRONG, _ECHO = 200.0, 25.0
_QUANTILE = 0.1  # For a level. Sidelobes may reach most bins, so a tenth must do.
_ALLOWANCE = 1.5  # For the error of the response, and for sidelobes that add in phase.
_SAME = 0.25  # In cells: movers this close share one steering vector.


def _kept(sizes: Array, stretch: Stretch) -> Array:
    """What is left of one beam's amplitudes over range, once each echo has lost what its response accounts for."""
    bins, floor = np.arange(len(sizes)), np.sqrt(os_level(sizes[stretch.present] ** 2, _QUANTILE))
    bound, peaks = np.zeros(len(sizes)), np.zeros(len(sizes), bool)
    maxima = np.flatnonzero((sizes == maximum_filter1d(sizes, 3)) & (sizes > np.sqrt(_ECHO) * floor))
    for column in maxima[np.argsort(-sizes[maxima])]:
        if sizes[column] > bound[column]:
            bound = np.hypot(bound, _ALLOWANCE * sizes[column] * stretch.response.at(bins - column))
            peaks |= np.abs(bins - column) <= (stretch.response.bandwidth < 1)
    # What is left is still as strong as noise, so that the cell's level stays true.
    return np.where(peaks, sizes, np.maximum(sizes - bound, np.minimum(sizes, floor)))


def without_sidelobes(stretch: Stretch) -> Stretch:
    """Along each strong mover's steering vector, the bins around it lose as much as its sidelobes account for."""
    plane, beams, present = stretch.plane, stretch.plane.beams, stretch.present
    if not stretch.response.envelope.any() or present.sum() < 16:
        return stretch
    model = pilot(plane, stretch.X[:, present], _LOAD)
    powers = model.amf(beams, stretch.X, gains := model.gains(beams))
    clear = _CLEAR * gains.max()
    powers *= ((gains > clear) / os_level(powers.compress(present, axis=2), _QUANTILE))[..., None]
    rows, azimuths = np.divmod(powers.reshape(len(beams), -1).argmax(axis=0), beams.shape[1])
    highest = powers.max(axis=(0, 1))
    if not len(columns := np.flatnonzero((highest > _STRONG) & (highest == maximum_filter1d(highest, 3)))):
        return stretch
    starts, X = np.column_stack([plane.grid[0][rows], plane.grid[1][azimuths]])[columns], stretch.X.copy()
    points, _, statistics = climb(model, plane, starts, X[:, columns])
    vectors = paired(*plane.factors(points))
    weights = model.solve(vectors)
    own_gains = np.vecdot(weights.T, vectors.T).real
    waiting = own_gains > clear
    for first in np.argsort(-statistics):
        if waiting[first]:
            waiting &= plane.apart(points, points[first]).max(axis=1) > _SAME
            amplitudes = weights[:, first].conj() @ X / own_gains[first]
            sizes = np.abs(amplitudes) + 1e-300
            X -= np.outer(vectors[:, first], amplitudes * (1 - _kept(sizes, stretch) / sizes))
    return replace(stretch, X=X)
