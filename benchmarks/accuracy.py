"""The loss of normalised SCNR in dB on the default grid: every estimator on every scene, and `auto` under stress."""

import argparse
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import stapcov
from benchmarks.common import table
from tests.helpers import SCENES, Scene, draw, noise, scene_keys

NAMES = "airborne airborne_strong ridge ridge_array_errors jammer_discretes pulse_jitter unstructured_spikes".split()  # noqa: SIM905
GROUPS = {
    "auto and the paper's four": ["auto", "banded-spiked", "diagonal-loading", "spiked", "tabasco"],
    "Radar methods": ["autoregressive", "sparse-bayes", "efa", "jdl"],
    "Other estimators": ["block-banded", "ledoit-wolf", "rank-constrained", "tyler"],
}
SIZES, TRIALS = (4, 32, 128, 512), 10


def losses(estimators, sizes=SIZES, **source):
    """Each estimator's mean loss in dB at each K."""
    result = stapcov.sweep(K=sizes, trials=TRIALS, estimator=estimators, workers="auto", **source)
    return -10 * np.log10(result["scnr"].mean(axis=(2, 3)))


def joined(values):
    return " / ".join(f"{db:.2f}" for db in values)


def scene_tables(sources):
    specs = [spec for group in GROUPS.values() for spec in group]
    scores = {name: dict(zip(specs, losses(specs, **source), strict=True)) for name, source in sources.items()}
    for title, group in GROUPS.items():
        rows = ([name, *(joined(each[spec]) for spec in group)] for name, each in scores.items())
        table(f"{title}, K = {' / '.join(map(str, SIZES))}", ["Scene", *group], rows)
    behind = max((max(each["auto"] - each[spec]), name, spec) for name, each in scores.items() for spec in specs)
    print("\nauto trails the best other by {:.2f} dB at worst: on {}, behind {}.".format(*behind))


def priors():
    """The wrong ones are the same radar with crab, another speed and a jammer, and an unrelated matrix."""
    for name in ("airborne", "ridge", "jammer_discretes"):
        radar = scene_keys(name).get("radar", {})
        moved = Scene(name, radar=radar | {"crab": 15, "speed": 70}, jammers=[{"azimuth": -15, "power_db": 30}])
        aided = [partial(with_prior, prior=each.truth) for each in (Scene(name), moved, Scene("unstructured_spikes"))]
        yield name, *map(joined, losses([*aided, "diagonal-loading"], [8], scene=SCENES / f"{name}.yaml"))


def with_prior(X, channels, prior):
    return stapcov.estimate(X, "knowledge-aided", channels, prior=prior)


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
        yield *facts, f"{loss:.2f}"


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
        clean, *others = (mean_loss(scene, snapshots) for snapshots in cases)
        extra = np.subtract(others, clean)
        yield name, f"{clean:.2f}", *(f"{db:+z.2f}" for db in extra)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truths", type=Path, help="score on the covariances in this HDF5 file instead")
    if truths := parser.parse_args().truths:
        with h5py.File(truths) as file:
            scene_tables({name: {"truth": f"{truths}:{name}"} for name in file})
    else:
        scene_tables({name: {"scene": SCENES / f"{name}.yaml"} for name in [*NAMES, "ward"]})
        print(
            f"\nauto on ward at K = 2 / 4 / 32: {joined(losses(['auto'], [2, 4, 32], scene=SCENES / 'ward.yaml')[0])}"
        )
        table(
            "knowledge-aided at K = 8",
            ["Scene", "True prior", "Wrong geometry", "Unrelated", "diagonal-loading"],
            priors(),
        )
        header = ["Channels x pulses", "Clutter, dB", "Crab, degrees", "Jammers", "Array errors", "Loss, dB"]
        table("auto at K = 32 on random stationary scenes", header, random_scenes())
        header = ["Scene", "Clean", "Texture on all", "Texture on clutter", "One target", "Six targets"]
        table("auto at K = 128: loss in dB, and what trouble adds to it", header, robustness())
