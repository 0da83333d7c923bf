"""How `targets` fares on either side of each constant that was fitted. Name some to try only those."""

import sys
from importlib import import_module
from unittest.mock import patch

import numpy as np

from benchmarks.common import table
from benchmarks.grounds import GROUNDS, VARIATIONS, tallies
from benchmarks.radars import on_one_radar
from benchmarks.targets import HOMOGENEOUS, rows_over_asked
from tests.helpers import changed

SCENES = [
    GROUNDS[name] for name in ("Terrain, slow", "Terrain, road", "Even, crowd", "Terrain, forward", "Even, slow road")
]
SCENES.append(changed(SCENES[0], VARIATIONS["Spiky clutter"]))
RADARS = 48
TRIED = {
    "raises._WINDOW_CELLS": (3, 8),
    "raises._WINDOW_ERRORS": (0.6, 2.4),
    "uneven._WEIGHT": (3, 12),
    "uneven._WEIGHT_AMONG_MOVERS": (0.03, 0.12),
    "uneven._MOST_STRAYS": (5, 30),
    "censoring._ROAD": (12, 27),
    "censoring._VEHICLE": (4.5, 7),
    "labels._EXPLAINED": (0.5, 0.9),
    "false_alarms._LISTED": (0.4, 0.8),
    "false_alarms._NEAR_A_NULL": (0.1, 0.7),
    "false_alarms._STEADY": (45, 180),
}


def on_grounds():
    named = sum(tallies(keys, range(2)).sum(axis=0) for keys in SCENES)
    strong, _, others, _, false, *_ = np.sum([on_one_radar(seed) for seed in range(RADARS)], axis=0)
    return f"{named[0]} + {named[1]}; {strong + others:.0f} + {false:.0f}"


def on_homogeneous_clutter():
    ratios = ([rows_over_asked(keys, *asked) for keys in HOMOGENEOUS.values()] for asked in ((1, 20), (50, 2)))
    return ", ".join(f"{sum(each) / len(each):.2f}" for each in ratios)


def rows(names, measure):
    yield "As they stand", "", measure()
    for name in names:
        module, constant = name.split(".")
        for value in TRIED[name]:
            with patch.object(import_module(f"stapcov.detection.{module}"), constant, value):
                yield name, value, measure()


if __name__ == "__main__":
    wanted = sys.argv[1:] or TRIED
    of_rates = [name for name in wanted if name.startswith("false_alarms")]
    others = [name for name in wanted if name not in of_rates]
    table(
        f"On twelve named cubes; on {RADARS} random radars",
        ["Constant", "Value", "Found + other rows"],
        rows(others, on_grounds),
    )
    table(
        "With no mover",
        ["Constant", "Value", "Rows over those asked for, at 1 and 50"],
        rows(of_rates, on_homogeneous_clutter),
    )
