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
VARIATIONS = {
    "Two jammers": {"jammers": [{"azimuth": -35, "power_db": 35}, {"azimuth": 24, "power_db": 30}]},
    "Spiky clutter": {"clutter": {"texture_shape": 0.7}},
    "4 x 32": {"channels": 4, "pulses": 32, "array": {"transmit_elements": 4}},
    "12 x 16": {"channels": 12, "pulses": 16, "array": {"transmit_elements": 12}},
    "Crab of 35 degrees": {"radar": {"crab": 35}},
    "A backlobe of -30 dB": {"array": {"backlobe_db": -30}},
}


def cube_of(keys, seed):
    """The file of one draw, of ground and movers alike. It is kept for the next run, until `make clean`."""
    path = KEPT / f"{hashlib.sha256(repr((keys, seed, stapcov.__version__)).encode()).hexdigest()[:16]}.h5"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        stapcov.simulate(keys | {"structure_seed": seed}, seed=seed, output=path).close()
    return path


def tally(result, cube):
    """The movers found and the other rows. A row finds a mover within a bin, 0.02 cycles a pulse and 5 degrees."""
    outcome = stapcov.score(result, truth=cube, tolerance=(1, 0.02, 5))["outcome"]
    return np.array([np.sum(outcome == "found"), np.sum(outcome == "false")])


def tallies(keys, seeds, **flags):
    """(seeds, 2): that of `targets` on each draw."""
    return np.array([tally(stapcov.targets(cube := cube_of(keys, seed), **flags), cube) for seed in seeds])


def cell(counts):
    return "{:.1f} + {:.1f}".format(*np.mean(counts, axis=0))
