"""What `targets` finds with no flag on radars that are drawn at random, and on some that have many branches of ridge.

The search was fitted on the seeds under 100. These are later ones.
"""

import numpy as np

import stapcov
from benchmarks import QUICK
from benchmarks.common import table
from benchmarks.grounds import BRANCHED, cube_of, random_cube
from tests.helpers import outcomes
from tests.radars import STRONG_DB, judge, plain_movers

FIRST_SEED = 1000


def on_one_radar(seed):
    """Plain movers found and in all, first the strong and then the others; other rows, and those expected; warnings."""
    truth, is_plain = plain_movers("random", seed)
    result = stapcov.targets(random_cube(seed))
    judged, is_strong = judge(result, truth), truth.snr_db > STRONG_DB
    strong, others = judged.found[is_plain & is_strong], judged.found[is_plain & ~is_strong]
    expected = result.attrs["false_alarms"] + result["ground_false_rows"].sum()
    return strong.sum(), len(strong), others.sum(), len(others), len(judged.other_rows), expected, len(result.warnings)


def random_radars(seeds):
    strong, of_strong, others, of_others, false, expected, warnings = np.array([on_one_radar(each) for each in seeds]).T
    yield f"Plain movers over {STRONG_DB} dB", f"{strong.sum():.0f} of {of_strong.sum():.0f}"
    yield "Other plain movers", f"{others.sum():.0f} of {of_others.sum():.0f}"
    yield "Other rows a cube: mean; median; worst", f"{false.mean():.2f}; {np.median(false):.0f}; {false.max():.0f}"
    yield "Those that the summaries expect: mean", f"{expected.mean():.2f}"
    yield "Cubes with a warning", f"{np.count_nonzero(warnings)}"


def branched(pairs):
    for name, keys in BRANCHED.items():
        counts = np.array([outcomes(stapcov.targets(cube_of(keys, FIRST_SEED + each))) for each in range(2 * pairs)])
        found, _, false = counts.reshape(pairs, 2, 3).sum(axis=1).T
        yield name, f"{found.mean():.1f} + {false.mean():.1f}", f"{found.min()} + {false.max()}"


if __name__ == "__main__":
    count = 10 if QUICK else 100
    table(f"{count} random radars", ["Measure", "Value"], random_radars(range(FIRST_SEED, FIRST_SEED + count)))
    table("Of 40 movers: found + other rows, in two cubes", ["Radar", "Mean", "Worst"], branched(1 if QUICK else 3))
