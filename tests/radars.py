"""Random radars, and the judging of a list against their movers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stapcov.detection.metrics import Tolerance, pair
from stapcov.detection.types import Points
from stapcov.results.formats.targets import plane_of
from stapcov.scenes.clutter import SceneModel
from stapcov.scenes.ideal import Interference
from stapcov.scenes.movers import movers
from stapcov.scenes.resolving import resolve_scene

STRONG_DB = 45


def plain_movers(keys, seed):
    """The movers of a scene, and a mask of those that any search should find.

    Even ground of ten times the power costs the ideal detector under 6 dB on a plain mover, and leaves it 19 dB.
    No echo that is 20 dB stronger overlaps it.
    """
    scene = resolve_scene(keys, seed=seed)
    truth = movers(Interference(SceneModel(scene), seed))
    even = replace(
        scene,
        pulse=replace(scene.pulse, shape="ideal"),
        clutter=replace(scene.clutter, power_db=scene.clutter.power_db + 10),
        terrain=replace(scene.terrain, spread_db=0, water=0, scatterers=0),
    )
    gains = Interference(SceneModel(even), seed).gains(scene.range_bins // 2, truth.azimuth, truth.doppler)
    loss_db = -10 * np.log10(gains)
    pulse_bins = scene.pulse.samples if scene.pulse.shape == "chirp" else 8
    overlaps = np.abs(truth.range_bin[:, None] - truth.range_bin) < pulse_bins
    outshone = (overlaps & (truth.snr_db > truth.snr_db[:, None] + 20)).any(axis=1)
    return truth, (loss_db < 6) & (truth.snr_db - loss_db > 19) & ~outshone


class Judged(NamedTuple):
    """For each mover the number of the row that found it, or -1; and the numbers of the other rows."""

    row_of_mover: np.ndarray
    other_rows: np.ndarray

    @property
    def found(self):
        return self.row_of_mover >= 0


def judge(result, truth):
    """A row finds a mover within 1.5 bins and three quarters of a cell."""
    rows = Points(result["range_bin"], result["doppler"], result["azimuth"])
    pairs = pair(rows, Points(truth.range_bin, truth.doppler, truth.azimuth), Tolerance(1.5, plane=plane_of(result)))
    row_of_mover = np.full(len(truth.range_bin), -1)
    row_of_mover[pairs.movers] = pairs.rows
    return Judged(row_of_mover, np.setdiff1d(np.arange(len(rows)), pairs.rows))
