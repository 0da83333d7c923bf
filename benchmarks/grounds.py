"""The simulated grounds on which `targets` is judged: variations on the scenes slow_movers, road and forward."""

import hashlib
import os
from pathlib import Path

import numpy as np

import stapcov
from tests.helpers import EVEN, changed, scene_keys

KEPT = Path("out", "bench")
MOUNTAINTOP = os.environ.get("STAPCOV_MOUNTAINTOP")
CHIRP = "lfm:bandwidth=5e5,duration=1e-4,rate=1e6"
FAST = {"random_movers": {"least_loss_db": 0, "most_loss_db": 1}}
SLOW = {"random_movers": {"least_loss_db": 3, "most_loss_db": 9}}


GROUNDS = {
    "Even, slow": changed(scene_keys("slow_movers"), EVEN),
    "Terrain, slow": scene_keys("slow_movers"),
    "Terrain, fast": changed(scene_keys("slow_movers"), FAST),
    "Even, road": changed(scene_keys("road"), EVEN),
    "Terrain, road": scene_keys("road"),
    "Even, crowd": changed(scene_keys("slow_movers"), EVEN, {"random_movers": {"count": 90}}),
    "Even, forward": changed(scene_keys("forward"), EVEN),
    "Even, forward, slow": changed(scene_keys("forward"), EVEN, SLOW),
    "Terrain, forward": scene_keys("forward"),
    "Even, slow road": changed(
        scene_keys("road"), EVEN, {"roads": [scene_keys("road")["roads"][0] | SLOW["random_movers"]]}
    ),
}
_PAPER = {
    "model": "terrain",
    "range_bins": 600,
    "clutter": {"power_db": 25},
    "random_movers": {"count": 20, "within": 1},
}
BRANCHED = {
    "The paper's, 8 x 32": changed(_PAPER, {"channels": 8, "pulses": 32, "array": {"transmit_elements": 24}}),
    "The paper's, 16 x 64": _PAPER,
    "16 GHz, 4 x 48, subarrays of 8": changed(
        _PAPER,
        {"channels": 4, "pulses": 48, "radar": {"frequency": 16e9, "prf": 2000}},
        {"array": {"elements_per_channel": 8, "transmit_elements": 32}},
    ),
    "10 kHz, 4 x 64, four folds of range": changed(
        _PAPER,
        {"channels": 4, "pulses": 64, "range_bins": 480, "radar": {"prf": 1e4, "range_start": 300}},
        {"array": {"transmit_elements": 12}, "terrain": {"folds": 4, "altitude": 3000, "range_exponent": 3}},
    ),
}
VARIATIONS = {
    "Two jammers": {"jammers": [{"azimuth": -35, "power_db": 35}, {"azimuth": 24, "power_db": 30}]},
    "Spiky clutter": {"clutter": {"texture_shape": 0.7}},
    "4 x 32": {"channels": 4, "pulses": 32, "array": {"transmit_elements": 4}},
    "12 x 16": {"channels": 12, "pulses": 16, "array": {"transmit_elements": 12}},
    "Crab of 35 degrees": {"radar": {"crab": 35}},
    "A backlobe of -30 dB": {"array": {"backlobe_db": -30}},
}


def _kept(scene, seed):
    """The file of one draw. It is kept for the next run, until `make clean`."""
    path = KEPT / f"{hashlib.sha256(repr((scene, seed, stapcov.__version__)).encode()).hexdigest()[:16]}.h5"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        stapcov.simulate(scene, seed=seed, output=path).close()
    return path


def cube_of(keys, seed):
    """The file of one draw, of ground and movers alike."""
    return _kept(keys | {"structure_seed": seed}, seed)


def random_cube(seed):
    return _kept("random", seed)


def tally(result, cube):
    """The movers found and the other rows. A row finds a mover within a bin, 0.02 cycles a pulse and 5 degrees."""
    outcome = stapcov.score(result, truth=cube, tolerance=(1, 0.02, 5))["outcome"]
    return np.array([np.sum(outcome == "found"), np.sum(outcome == "false")])


def tallies(keys, seeds, **flags):
    """(seeds, 2): that of `targets` on each draw."""
    return np.array([tally(stapcov.targets(cube := cube_of(keys, seed), **flags), cube) for seed in seeds])


def cell(counts):
    return "{:.1f} + {:.1f}".format(*np.mean(counts, axis=0))
