"""What the steps of the tracker pass to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.support.linalg import Array

# The parts of a measurement: slant range in metres, direction cosine along the array, and closing speed in m/s.
RANGE, COSINE, CLOSING = range(3)
# The parts of a state, each of them east and north.
PLACE = slice(0, 2)  # Metres.
VELOCITY = slice(2, 4)  # m/s.
ACCELERATION = slice(4, 6)  # m/s².


@dataclass(frozen=True)
class Columns:
    """Named arrays with one entry an item. Indexing picks the same entries of all."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, which: Array | slice) -> Self:
        return type(self)(*(column[which] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = [vars(part).values() for part in parts]
        return cls(*map(np.concatenate, zip(*columns, strict=True)))


@dataclass(frozen=True)
class Rows(Columns):
    """Detections.

    Attributes:
        measured: (rows, 3). The closing speed is folded, and has the platform's own motion in it.
        errors: (rows, 3): their standard errors.
        side: 1 in front of the array, and -1 behind it.
        snr_db, margin_db, loss_db: As in a list of `targets`.
    """

    measured: Array
    errors: Array
    side: Array
    snr_db: Array
    margin_db: Array
    loss_db: Array


@dataclass(frozen=True)
class Coverage:
    """What the radar can see in one CPI.

    Attributes:
        ranges: The nearest and the farthest that were searched, in metres.
        look: The direction cosine of the transmit beam.
        cosine_span: The width of the sector that was searched, in direction cosine.
        cells: (3,): the resolution of each part of a measurement.
        periods: (3,): that at which each part folds, or 0 if it does not.
        bin_size: The metres from one range bin to the next.
        loss_db: What clutter costs a mover in the beam at mid-range, at even closing speeds from half a period below
            0 to half a period above.
    """

    ranges: tuple[float, float]
    look: float
    cosine_span: float
    cells: Array
    periods: Array
    bin_size: float
    loss_db: Array


@dataclass(frozen=True)
class Scan:
    """One CPI: its time in seconds, the radar then, and what it detected."""

    time: float
    platform: Platform
    coverage: Coverage
    rows: Rows


class Trail(NamedTuple):
    """The detections of one track, in order of time.

    Attributes:
        scans: The scan of each.
        rows: Its number among the rows of all scans together.
        closing: Its closing speed, unfolded.
        score: The log-likelihood ratio of one mover against false rows.
    """

    scans: Array
    rows: Array
    closing: Array
    score: float


@dataclass(frozen=True)
class Tracks(Columns):
    """One entry for each track and scan, from the track's first detection to its last.

    Attributes:
        track: Its number, from 0.
        row: The number of its detection among the rows of all scans together, or -1 where it coasts.
        states, covariances: (entries, 4) and (entries, 4, 4): place and velocity, smoothed.
    """

    track: Array
    scan: Array
    row: Array
    states: Array
    covariances: Array
