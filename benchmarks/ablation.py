"""What `targets` finds with each of its steps switched off in turn. Name some steps to try only those."""

import sys
from functools import cache
from unittest.mock import patch

import numpy as np

import stapcov
from benchmarks import QUICK
from benchmarks.common import table
from benchmarks.examination import CASES, FALSE_ALARMS, Ground, missed_and_false
from benchmarks.grounds import BRANCHED, CHIRP, GROUNDS, MOUNTAINTOP, VARIATIONS, random_cube, tallies
from benchmarks.hard_cubes import HARD_CUBES
from benchmarks.radars import FIRST_SEED
from benchmarks.targets import convoys, is_test_target
from stapcov.detection import (
    censoring,
    clearing,
    clustering,
    extraction,
    labels,
    measuring,
    raises,
    ridge,
    screening,
    strong,
    suspects,
    uneven,
)
from stapcov.detection.compact import Compact
from stapcov.detection.types import Points
from stapcov.examination.examine import Examination
from tests.helpers import changed
from tests.radars import judge

RADARS = 4 if QUICK else 32
NAMED = [
    *(GROUNDS[name] for name in ("Terrain, slow", "Terrain, forward", "Even, forward, slow")),
    changed(GROUNDS["Terrain, slow"], VARIATIONS["Spiky clutter"]),
    BRANCHED["16 GHz, 4 x 48, subarrays of 8"],
]
_VERY_SLOW = {"count": 90, "least_loss_db": 6, "most_loss_db": 12}
SLOW_ROAD = changed(
    GROUNDS["Even, road"], {"range_bins": 320, "roads": [GROUNDS["Even, road"]["roads"][0] | _VERY_SLOW]}
)


def _no_bins(stretch):
    return np.zeros(stretch.X.shape[1])


# For each step: what holds it, its name there, and what takes its place.
SWITCHES = {
    "Mending": (Examination, "__call__", lambda _, stretch: stretch),
    "Strong echoes": (strong, "_MOST_ROUNDS", 0),
    "Convoys": (screening, "convoys", Compact.none),
    "Sparing buildings": (clearing, "_distinct", lambda _, echoes, *__: echoes),
    "Alignment": (screening, "ridge_doppler", _no_bins),
    "Censoring": (screening, "censor", _no_bins),
    "The loaded test": (censoring, "_loaded_test", lambda stretch: (_no_bins(stretch), _no_bins(stretch))),
    "Roads": (censoring, "_ROAD", np.inf),
    "The adaptive test": (censoring, "_MOST_ROUNDS", 0),
    "Contrast along range": (suspects, "_MEAN_OF_THREE", np.inf),
    "Parting neighbours": (extraction, "_MOST_TURNS", 0),
    "The raise along range": (raises, "_WINDOW_LOSS", 0),
    "Its allowance for a sinc": (raises, "_SINC_FITS", 1e30),
    "The raise within the bin": (measuring, "within_bin", lambda *_: 1),
    "The raise by leftovers": (measuring, "leftovers", lambda *_: 0),
    "The label by the ridge": (labels, "_EXPLAINED", np.inf),
    "Its test for a crest": (ridge, "_SKIRT", np.inf),
    "The raise by the share": (uneven, "_MOST_STRAYS", 0),
    "Dropping images": (clustering, "_IMAGES", {}),
    "Joining a walk": (clustering, "_LATER", np.inf),
}


def on_random_radars():
    for seed in range(FIRST_SEED, FIRST_SEED + RADARS):
        result = stapcov.targets(random_cube(seed))
        judged = judge(result, Points(*(result[f"truth/{name}"] for name in ("range_bin", "doppler", "azimuth"))))
        yield judged.found.sum(), len(judged.other_rows)


def on_named_grounds():
    for keys in NAMED:
        yield from tallies(keys, range(2))


def on_slow_roads():
    yield from tallies(SLOW_ROAD, range(3))


def _tally(samples, movers, flags, reach=1):
    result = stapcov.targets(samples, false_alarms=FALSE_ALARMS, **flags)
    missed, false = missed_and_false(result, movers, reach)
    return len(movers) - missed, false


def on_hard_cubes():
    for make in HARD_CUBES:
        for seed in range(2):
            yield _tally(*make(seed))


@cache
def _faulty(name):
    make, _, flags, reach = CASES[name]
    ground = Ground(0)
    samples = make(ground).astype(np.complex64)
    return samples, ground.movers, flags, reach


def on_faulty_signals():
    for name in CASES:
        try:
            yield _tally(*_faulty(name))
        except np.linalg.LinAlgError:  # Without the mending, samples of NaN cannot be searched at all.
            yield 0, 0


def mountaintop():
    rows = stapcov.targets(MOUNTAINTOP, compress=CHIRP, azimuth=(-25, 25)).table()
    margins = [row["margin_db"] for row in rows if is_test_target(row)]
    return f"{max(margins):.0f} dB" if margins else "Lost", "{} + {}".format(*convoys().sum(axis=0))


GROUPS = {
    "Random radars": on_random_radars,
    "Named grounds": on_named_grounds,
    "Slow roads": on_slow_roads,
    "Hard cubes": on_hard_cubes,
    "Faulty signals": on_faulty_signals,
}


def cells():
    totals = ["{} + {}".format(*np.sum(list(group()), axis=0)) for group in GROUPS.values()]
    return [*totals, *mountaintop()] if MOUNTAINTOP else totals


def rows(names):
    yield "Nothing", *cells()
    for name in names:
        with patch.object(*SWITCHES[name]), np.errstate(all="ignore"):
            yield name, *cells()


if __name__ == "__main__":
    wanted = [word for word in sys.argv[1:] if not word.startswith("-")] or SWITCHES
    measured = ["Mountaintop target", "Its convoys"] if MOUNTAINTOP else []
    table("Movers found + other rows", ["Switched off", *GROUPS, *measured], rows(wanted))
