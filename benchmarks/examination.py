"""The lists of `targets` on every faulty, sound and homemade cube of the tests, which search only some of them."""

import sys

import numpy as np

import stapcov
from benchmarks import QUICK
from benchmarks.common import table
from tests.helpers import ROOT

sys.path.append(str(ROOT / "tests"))  # The cases import `helpers` as the tests do.

from tests.examination.homemade import NEXT_TO_NO_NOISE, NO_NOISE, WITH_NOISE
from tests.examination.receivers import CASES, CLEAN, Ground

SEEDS = range(1 if QUICK else 5)
FALSE_ALARMS = 0.01  # So few that any other row is the defect's.


def missed_and_false(result, movers, reach=1, degrees=5):
    truth = [mover[:3] for mover in movers]
    outcomes = stapcov.score(result, truth=truth, tolerance=(reach, 0.02, degrees))["outcome"]
    return int(np.sum(outcomes == "missed")), int(np.sum(outcomes == "false"))


def faulty(name, seed):
    """Whether the defect is named, the movers missed, and the other rows."""
    make, kind, flags, reach = CASES[name]
    ground = Ground(seed)
    cube = make(ground).astype(np.complex64)
    result = stapcov.targets(cube, false_alarms=FALSE_ALARMS)
    is_named = kind in result["findings/kind"]
    if flags:
        result = stapcov.targets(cube, false_alarms=FALSE_ALARMS, **flags)
    return int(is_named), *missed_and_false(result, ground.movers, reach)


def faulty_rows():
    for name, (_, kind, _, _) in CASES.items():
        named, missed, false = np.sum([faulty(name, seed) for seed in SEEDS], axis=0)
        yield name, f"`{kind}` in {named}" if kind else "", missed, false


def sound(name, seed):
    """The warnings, the movers missed, and the other rows."""
    ground = Ground(seed)
    result = stapcov.targets(CLEAN[name](ground), false_alarms=FALSE_ALARMS)
    return len(result.warnings), *missed_and_false(result, ground.movers)


def sound_rows():
    for name in CLEAN:
        yield name, *np.sum([sound(name, seed) for seed in SEEDS], axis=0)


def homemade_rows(cases, **flags):
    for name, make in cases.items():
        cube, targets = make()
        result = stapcov.targets(cube, **flags)
        yield name, ", ".join(result["findings/kind"]), *missed_and_false(result, targets, degrees=3)


if __name__ == "__main__":
    errors = ("Missed", "Other rows")
    draws = "in one draw" if QUICK else f"summed over {len(SEEDS)} draws"
    table(f"Faulty signals, {draws}", ("Case", "Finding", *errors), faulty_rows())
    table(f"Sound signals, {draws}", ("Case", "Warnings", *errors), sound_rows())
    header = ("Case", "Findings", *errors)
    table("Homemade cubes without noise", header, homemade_rows(NO_NOISE | NEXT_TO_NO_NOISE))
    table("Homemade cubes with little noise", header, homemade_rows(WITH_NOISE, false_alarms=FALSE_ALARMS))
