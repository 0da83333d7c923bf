"""`targets` on simulated cubes, and on the Mountaintop file if STAPCOV_MOUNTAINTOP names it. Needs Linux."""

import os
import tempfile
from pathlib import Path

import numpy as np

import stapcov
from benchmarks.common import command, table, yardstick
from stapcov.results.formats.targets import against_truth, returns
from tests.helpers import cramer_rao, scene_keys

ESTIMATORS = ("auto", "banded-spiked", "identity")
PLACED = [(1000, 2.3, -0.2137), (2835, -1.1, -0.3312), (4500, 0.4, 0.4071)]


def whole_cube(folder):
    placed = [
        {"range_bin": at, "azimuth": azimuth, "doppler": doppler, "power_db": -5} for at, azimuth, doppler in PLACED
    ]
    with stapcov.simulate({"targets": placed}, output=Path(folder, "cube.h5")) as cube:
        truth = cube.true_covariance() / 10 ** (-136.48 / 10)
    (seconds, megabytes), unit = command("targets cube.h5", folder), yardstick()
    rows = stapcov.read_result(Path(folder, "cube.targets.h5")).table()
    print(
        f"\n{len(rows)} rows in {seconds:.1f} s, {seconds / 5670 / unit:.3f} of 5670 yardsticks, and {megabytes:.0f} MB"
    )
    for at, azimuth, doppler in PLACED:
        (row,) = (row for row in rows if row["range_bin"] == at)
        errors, bounds = (
            np.abs([row["doppler"] - doppler, row["azimuth"] - azimuth]),
            cramer_rao(truth, 16, 1.5, doppler, azimuth, 10**-0.5),
        )
        yield at, f"{errors[0]:.5f}", f"{bounds[0]:.5f}", f"{errors[1]:.3f}", f"{bounds[1]:.3f}"


def false_alarms():
    for name, changes in (
        ("airborne", {"pulses": 16}),
        ("ridge", {"channels": 8, "pulses": 12}),
        ("jammer_discretes", {"pulses": 16}),
    ):
        ratios = []
        for asked, cubes in ((1, 60), (50, 4)):
            drawn = (stapcov.simulate(scene_keys(name, **changes), range_bins=320, seed=seed) for seed in range(cubes))
            ratios.append(np.mean([len(stapcov.targets(cube, false_alarms=asked).table()) for cube in drawn]) / asked)
        yield name, *(f"{ratio:.2f}" for ratio in ratios)


def terrains():
    base = scene_keys("terrain")
    for label, changes in {
        "terrain.yaml": {},
        "40 dB of clutter": {"clutter": {"power_db": 40}},
        "22 dB, small patches, louder scatterers": {
            "clutter": {"power_db": 22},
            "terrain": {"patch_bins": 2, "scatterer_db": 25},
        },
        "Crab, and wide clutter": {
            "clutter": {"power_db": 35, "motion": "gaussian", "velocity_spread": 0.5},
            "radar": base["radar"] | {"crab": 6, "speed": 70},
        },
        "4 x 48": {"channels": 4, "pulses": 48},
    }.items():
        seed, cells = len(label), []
        cube = stapcov.simulate(base | changes | {"structure_seed": seed}, seed=seed)
        for estimator in ESTIMATORS:
            result = stapcov.targets(cube, estimator=estimator, workers=2)
            _, (found, invented) = against_truth(result, returns(result))
            cells.append(f"{found.sum()} / {invented.sum()} / {np.sum(np.abs(result['azimuth'][invented]) < 10)}")
        yield label, *cells


def mountaintop(path):
    for estimator in ESTIMATORS:
        rows = stapcov.targets(
            path, estimator=estimator, compress="lfm:bandwidth=5e5,duration=1e-4,rate=1e6", azimuth=(-25, 25)
        ).table()
        ours = [row for row in rows if abs(row["range_bin"] - 147) < 3 and abs(row["doppler"] - 0.25) < 0.04]
        other = max((row["margin_db"] for row in rows if row not in ours), default=0)
        found = (
            [rows.index(ours[0]) + 1, *(f"{ours[0][key]:.1f}" for key in ("range_m", "doppler_hz", "margin_db"))]
            if ours
            else ["not found", "", "", ""]
        )
        yield estimator, len(rows), *found, f"{other:.1f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "The paper's cube",
            ["Range bin", "Doppler error", "Its bound", "Azimuth error", "Its bound"],
            list(whole_cube(scratch)),
        )
    table("Rows over --false-alarms", ["Scene", "At 1", "At 50"], false_alarms())
    table("Of 60 movers: found / other rows / those within 10 degrees", ["Terrain", *ESTIMATORS], terrains())
    if path := os.environ.get("STAPCOV_MOUNTAINTOP"):
        table(
            "Mountaintop",
            ["Estimator", "Rows", "The target's place", "m", "Hz", "Margin, dB", "Best other, dB"],
            mountaintop(path),
        )
