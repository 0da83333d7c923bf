"""What `targets` finds with no flag, on simulated ground and in the file that STAPCOV_MOUNTAINTOP names."""

import numpy as np

import stapcov
from benchmarks import QUICK
from benchmarks.common import table
from benchmarks.grounds import CHIRP, FAST, GROUNDS, MOUNTAINTOP, VARIATIONS, cell, cube_of, tallies, tally
from stapcov.results.formats.pd import snr_for
from tests.helpers import changed, cramer_rao, scene_keys

PLACED = [(1000, 2.3, -0.2137), (2835, -1.1, -0.3312), (4500, 0.4, 0.4071)]


def pairs_of_cubes(keys, pairs):
    """The mean and the worst, over pairs of cubes."""
    counts = tallies(keys, range(2 * pairs)).reshape(pairs, 2, 2).sum(axis=1)
    return cell(counts), f"{counts[:, 0].min()} + {counts[:, 1].max()}"


def grounds():
    for name in ("Terrain, slow", "Terrain, road", "Even, forward") if QUICK else GROUNDS:
        with stapcov.open_cube(cube_of(GROUNDS[name], 0)) as cube:
            yield name, 2 * len(cube.truth), *pairs_of_cubes(GROUNDS[name], 1 if QUICK else 4)


def variations():
    for index, (label, change) in enumerate(VARIATIONS.items()):
        names, seeds = ("Even, slow", "Terrain, slow", "Terrain, road", "Even, forward"), 20 + 2 * index + np.arange(2)
        yield (
            label,
            *("{} + {}".format(*tallies(changed(GROUNDS[name], change), seeds.tolist()).sum(0)) for name in names),
        )


def half_found():
    fast, levels = changed(GROUNDS["Even, slow"], FAST), np.arange(10, 15)
    cases = {"Fast": fast, "Slow": GROUNDS["Even, slow"], "Oversampled": changed(fast, {"radar": {"oversampling": 2}})}
    for name, keys in cases.items():
        shares = []
        for level in levels.tolist():
            movers = {"random_movers": {"count": 30, "least_sinr_db": level, "most_sinr_db": level}}
            shares.append(tallies(changed(keys, movers), range(4 * level, 4 * level + 4))[:, 0].mean() / 30)
        yield name, *(f"{share:.2f}" for share in shares), f"{snr_for(np.array(shares), levels, 0.5):.1f}"


HOMOGENEOUS = {
    "airborne": scene_keys("airborne", pulses=16),
    "ridge": scene_keys("ridge", channels=8, pulses=12),
    "jammer_discretes": scene_keys("jammer_discretes", pulses=16),
}


def rows_over_asked(keys, asked, cubes):
    drawn = (stapcov.simulate(keys, range_bins=320, seed=seed) for seed in range(cubes))
    return np.mean([len(stapcov.targets(cube, false_alarms=asked).table()) for cube in drawn]) / asked


def false_alarms():
    for name, keys in HOMOGENEOUS.items():
        yield name, f"{rows_over_asked(keys, 1, 60):.2f}", f"{rows_over_asked(keys, 50, 4):.2f}"


def precision():
    placed = [
        {"range_bin": at, "azimuth": azimuth, "doppler": doppler, "power_db": -5} for at, azimuth, doppler in PLACED
    ]
    cube = stapcov.simulate({"targets": placed})
    truth, scored = cube.true_covariance() / 10 ** (-136.48 / 10), stapcov.score(stapcov.targets(cube), truth=cube)
    for row, (at, azimuth, doppler) in zip(scored.table(), PLACED, strict=False):
        errors = abs(row["doppler_error"]), abs(row["azimuth_error"])
        bounds = cramer_rao(truth, 16, 1.5, doppler, azimuth, 10**-0.5)
        yield at, f"{errors[0]:.5f}", f"{bounds[0]:.5f}", f"{errors[1]:.3f}", f"{bounds[1]:.3f}"


def convoys(estimator="auto"):
    """(10, 2): the tally of twelve movers of one Doppler and azimuth, 8 bins apart. The test target is left out."""
    counts = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        first, doppler, azimuth = rng.integers(10, 200), rng.uniform(-0.45, -0.1), rng.uniform(-20, 20)
        movers = [(first + 8 * index, doppler, azimuth, rng.uniform(30, 38)) for index in range(12)]
        cube = stapcov.inject(MOUNTAINTOP, compress=CHIRP, mover=movers, seed=seed)
        rows = stapcov.targets(cube, azimuth=(-25, 25), estimator=estimator).table()
        counts.append(tally([row for row in rows if not is_test_target(row)], cube))
    return np.array(counts)


def is_test_target(row):
    return abs(row["range_bin"] - 147) < 3 and abs(row["doppler"] - 0.25) < 0.04


if __name__ == "__main__":
    table("Movers found + other rows, in two cubes", ["Ground", "Of", "Mean", "Worst"], grounds())
    if MOUNTAINTOP:
        counts = convoys()
        worst = f"{counts[:, 0].min()} + {counts[:, 1].max()}"
        table("Mountaintop", ["Ground", "Of", "Mean", "Worst"], [("A convoy", 12, cell(counts), worst)])
    if not QUICK:
        table("Rows over --false-alarms", ["Scene", "At 1", "At 50"], false_alarms())
        table("The share found, by ideal SINR", ["Movers", "10 dB", *map(str, range(11, 15)), "Half at"], half_found())
        table(
            "One change at a time",
            ["Change", "Even, slow", "Terrain, slow", "Terrain, road", "Even, forward"],
            variations(),
        )
        table(
            "The paper's cube", ["Range bin", "Doppler error", "Its bound", "Azimuth error", "Its bound"], precision()
        )
