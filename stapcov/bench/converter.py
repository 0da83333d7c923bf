"""What a recording's converter and recorder keep of an echo: nothing where samples are lost, and no more than fits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stapcov.cube.cube import Cube, pieces, recorded_snapshots, require_finite
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Stretch
from stapcov.examination.damage import hopeless, missing, without_gaps
from stapcov.examination.examine import Examination
from stapcov.support.linalg import Array

_ON_THE_RAIL = 1 - 1e-6  # Single precision rounds a rail by less.
_ROUND = 1.05  # Rails on I and Q let the magnitude reach √2 of them, and a limiter does not.
_FEWEST_BINS = 4  # In fewer, a sample may repeat by chance.


class Rails(NamedTuple):
    """The lowest and the highest I or Q of a recording that is clipped, and its largest magnitude."""

    low: float
    high: float
    magnitude: float

    def limit(self, recorded: Array, total: Array) -> Array:
        """Clip the `total` of samples and echoes. What was `recorded` on a rail lay beyond it, and so stays."""
        if self.magnitude < _ROUND * max(self.high, -self.low):
            limited = total * (self.magnitude / np.maximum(np.abs(total), self.magnitude))
            return np.where(np.abs(recorded) >= _ON_THE_RAIL * self.magnitude, recorded, limited)
        before, after = np.ascontiguousarray(recorded).view(float), np.ascontiguousarray(total).view(float)
        was_clipped = (before <= _ON_THE_RAIL * self.low) | (before >= _ON_THE_RAIL * self.high)
        return np.where(was_clipped, before, after.clip(self.low, self.high)).view(complex)


def _stretch(X: Array, first_bin: int, plane: Plane) -> Stretch:
    return Stretch(X, first_bin, range(X.shape[1]), plane, RangeResponse())


@dataclass(frozen=True)
class Converter:
    """The last stage of a receiver.

    Attributes:
        blank: A mask of the cube's range bins that recorded nothing, or too little to search.
        loses_samples: Whether other samples are missing too, or whole channels or pulses.
    """

    plane: Plane
    blank: Array
    loses_samples: bool
    rails: Rails | None

    def record(self, X: Array, first_bin: int, echoes: Array) -> Array:
        """The (p, bins) samples from `first_bin` on, as they would be had these `echoes` reached the receiver too."""
        is_lost = np.broadcast_to(self.blank[first_bin : first_bin + X.shape[1]], X.shape)
        if self.loses_samples:
            is_lost = is_lost | missing(_stretch(X, first_bin, self.plane))
        if self.loses_samples and X.shape[1] >= _FEWEST_BINS:
            is_stuck = (X[:, 1:] == X[:, :-1]).all(axis=1, keepdims=True)
            is_lost = is_lost | is_stuck
        total = np.where(is_lost, X, X + echoes)
        if self.rails is None:
            return total
        return np.where(np.isfinite(X), self.rails.limit(np.nan_to_num(X), np.nan_to_num(total)), X)


def converter_of(cube: Cube, plane: Plane, examination: Examination) -> Converter:
    """From one pass over the cube, which also refuses bad samples if --bad-bins asks for that."""
    kinds = {finding.kind for finding in examination.findings}
    blank, rails = np.zeros(cube.range_bins, bool), Rails(0, 0, 0)
    for piece in pieces(cube):
        bins = np.array(piece)
        X = recorded_snapshots(cube, bins)
        require_finite(cube, X, bins, "cube")
        live, gaps = without_gaps(_stretch(X, piece.start, plane))
        blank[bins] = ~live.present | hopeless(gaps)
        if "clipped" in kinds:
            parts = np.ascontiguousarray(live.X).view(float)
            magnitude = max(rails.magnitude, np.abs(live.X).max())
            rails = Rails(min(rails.low, parts.min()), max(rails.high, parts.max()), magnitude)
    if blank.all() or "noise" in kinds:  # Without noise, a bin of zeros is merely empty.
        blank[:] = False
    return Converter(plane, blank, bool(kinds & {"missing", "dead"}), rails if "clipped" in kinds else None)
