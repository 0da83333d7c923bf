"""Scans of made-up detections, with a geometry that is worked out here and not by the code under test."""

from dataclasses import dataclass, field

import numpy as np

from stapcov.radar.platform import Platform
from stapcov.tracking.types import Coverage, Rows, Scan

CELLS = np.array([30, 0.083, 0.52])
ERRORS = np.array([8, 0.005, 0.05])
LOBE = 2 / 3


def straight(east, north, east_mps, north_mps):
    """A path: the place and the velocity at a time."""
    return lambda time: (np.array([east + east_mps * time, north + north_mps * time]), np.array([east_mps, north_mps]))


def arc(east, north, speed, course, degrees_a_second):
    """A path that turns clockwise."""
    rate = np.radians(degrees_a_second)

    def at(time):
        first, now = np.radians(course), np.radians(course) + rate * time
        moved = speed / rate * np.array([np.cos(first) - np.cos(now), np.sin(now) - np.sin(first)])
        return np.array([east, north]) + moved, speed * np.array([np.sin(now), np.cos(now)])

    return at


@dataclass
class Flight:
    """A radar that flies north, but for its crab, at a height of 1 km, and looks east at the ground 18 km away."""

    times: np.ndarray = field(default_factory=lambda: np.arange(20.0))
    folds: tuple = (16.5,)
    speed: float = 100.0
    false_rows: float = 0
    crab: float = 0.0
    row_loss_db: float = 0.0
    noise: float = 1.0
    errors: np.ndarray = field(default_factory=ERRORS.copy)
    loss_db: np.ndarray = field(default_factory=lambda: np.zeros(128))

    @property
    def velocity(self):
        return self.speed * np.array([np.sin(np.radians(self.crab)), np.cos(np.radians(self.crab)), 0])

    def position(self, time):
        return np.array([0, 0, 1000]) + self.velocity * (time - self.times.mean())

    def measure(self, path, time):
        """Range, cosine and closing speed. The speed comes from the ranges a moment before and after."""

        def offset(when):
            return np.r_[path(when)[0], 0] - self.position(when)

        before, now, after = (np.linalg.norm(offset(time + step)) for step in (-1e-3, 0, 1e-3))
        return np.array([now, offset(time)[1] / now, (before - after) / 2e-3])

    def scans(self, paths, seed=0, seen=lambda mover, scan: True):
        rng, scans = np.random.default_rng(seed), []
        for index, time in enumerate(self.times):
            fold, look = self.folds[index % len(self.folds)], self.measure(straight(18e3, 0, 0, 0), time)[1]
            true = [self.measure(path, time) for mover, path in enumerate(paths) if seen(mover, index)]
            true = np.reshape(true, (-1, 3)) + self.noise * self.errors * rng.standard_normal((len(true), 3))
            count = rng.poisson(self.false_rows)
            false = rng.uniform([15e3, look - LOBE / 2, 0], [25e3, look + LOBE / 2, fold], (count, 3))
            measured = np.vstack([true, false])
            measured[:, 1] = look + (measured[:, 1] - look + LOBE / 2) % LOBE - LOBE / 2
            measured[:, 2] = (measured[:, 2] + fold / 2) % fold - fold / 2
            margins = np.r_[rng.exponential(3, len(true)), rng.exponential(0.45, count)]
            ones = np.ones(len(measured))
            rows = Rows(measured, np.outer(ones, self.errors), ones, 10 + margins, margins, self.row_loss_db * ones)
            coverage = Coverage((15e3, 25e3), look, LOBE, CELLS, np.array([0, LOBE, fold]), 25.0, self.loss_db)
            scans.append(Scan(time, Platform.level(self.position(time), self.velocity, 90), coverage, rows))
        return scans

    def truth(self, paths):
        """(scans, movers, 4)."""
        return np.reshape([[np.r_[path(time)] for path in paths] for time in self.times], (len(self.times), -1, 4))
