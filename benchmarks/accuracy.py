"""Mean normalised SCNR in dB on the default grid: every estimator on every scene, and `auto` under stress."""

import argparse
import tempfile
from pathlib import Path

import h5py
import numpy as np

import stapcov
from benchmarks.common import command, table, verdict
from tests.helpers import SCENES, Scene, draw, noise

NAMES = "airborne airborne_strong ridge ridge_array_errors jammer_discretes pulse_jitter unstructured_spikes".split()  # noqa: SIM905
PAPERS = ["diagonal-loading", "spiked", "tabasco", "banded-spiked"]
OTHERS = ["block-banded", "autoregressive", "ledoit-wolf", "rank-constrained", "tyler"]
TRIALS = 10


def sweep(source):
    """Each estimator's dB at K = 32, 128 and 512."""
    specs = " ".join(f"-e {spec}" for spec in [*PAPERS, "auto", *OTHERS])
    with tempfile.TemporaryDirectory() as folder:
        command(f"sweep {source} --K 32,128,512 --trials {TRIALS} {specs}", folder)
        result = stapcov.read_result(Path(folder, "sweep.h5"))
        return dict(zip(result["estimator"], 10 * np.log10(result["scnr"].mean(axis=(2, 3))), strict=True))


def scene_tables(sources):
    scores = {name: sweep(source) for name, source in sources.items()}
    for title, specs in (("The paper's four and auto", [*PAPERS, "auto"]), ("The other estimators", OTHERS)):
        rows = (
            [name, *(" / ".join(f"{db:.2f}" for db in each[spec]) for spec in specs)] for name, each in scores.items()
        )
        table(f"{title}, K = 32 / 128 / 512", ["Scene", *specs], rows)
    behind = max(np.max(each[spec] - each["auto"]) for each in scores.values() for spec in PAPERS)
    print(f"\nauto trails the best of the four by {behind:.2f} dB at worst ({verdict(behind, 0.2)}).")


def mean_loss(scene, snapshots):
    return -10 * np.log10(np.mean([10 ** (-scene.loss(X, "auto") / 10) for X in snapshots]))


def random_scenes():
    rng = np.random.default_rng(0)
    for index in range(12):
        channels, errors = 4 + index % 5, index % 2
        power, crab, speed, jammers = (int(rng.integers(*span)) for span in ((30, 46), (0, 21), (30, 131), (0, 3)))
        array = {"elements_per_channel": 1, "transmit_elements": channels}
        scene = Scene(
            "ridge",
            channels=channels,
            pulses=200 // channels,
            structure_seed=index,
            radar={"frequency": 450e6, "prf": 300, "speed": speed, "crab": crab},
            array=array | {"gain_error_db": 0.5 * errors, "phase_error": 3 * errors},
            clutter={"power_db": power, "motion": "gaussian", "velocity_spread": rng.uniform(0, 0.4)},
            jammers=[{"azimuth": rng.uniform(-60, 60), "power_db": 35} for _ in range(jammers)],
        )
        loss = mean_loss(scene, (draw(scene.truth, 32, seed) for seed in range(TRIALS)))
        facts = f"{channels} x {200 // channels}", power, crab, jammers, "yes" if errors else "no"
        yield *facts, f"{loss:.2f}", verdict(loss, 1)


def troubled(scene, seed):
    """The same draw of K = 128: clean, then with each kind of trouble."""
    rng, X = np.random.default_rng(seed), draw(scene.truth, 128, seed)
    texture, bins = np.sqrt(rng.gamma(0.5, 2, 128)), np.isin(np.arange(128), rng.choice(128, 6, replace=False))
    echoes = 10 * bins * np.exp(2j * np.pi * rng.random(128))
    return [
        X,
        X * texture,
        draw(scene.truth - 0.999 * np.eye(256), 128, seed) * texture + noise([seed, 1], 256, 128),
        X + scene.steering[:, *rng.integers(21, size=(2, 1))] * echoes,
        X + scene.steering[:, *rng.integers(21, size=(2, 128))] * echoes,
    ]


def robustness():
    for name in NAMES:
        scene = Scene(name)
        cases = zip(*(troubled(scene, seed) for seed in range(TRIALS)), strict=True)
        clean, *losses = (mean_loss(scene, snapshots) for snapshots in cases)
        extra = np.subtract(losses, clean)
        yield name, f"{clean:.2f}", *(f"{db:+.2f}" for db in extra), verdict(extra.max(), 0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=Path, help="score on the covariances in this HDF5 file instead")
    if truths := parser.parse_args().truths:
        with h5py.File(truths) as file:
            scene_tables({name: f"--truth {truths.resolve()}:{name}" for name in file})
    else:
        scene_tables({name: f"--config {SCENES / name}.yaml" for name in NAMES})
        header = ["Channels x pulses", "Clutter, dB", "Crab, degrees", "Jammers", "Array errors", "Loss, dB", "Target"]
        table("auto at K = 32 on random stationary scenes", header, random_scenes())
        header = ["Scene", "Clean", "Texture on all", "Texture on clutter", "One target", "Six targets", "Target"]
        table("auto at K = 128: loss in dB, and what trouble adds to it", header, robustness())
