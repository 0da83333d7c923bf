"""One estimate and the default sweep, against NumPy's eigensolvers in the same run."""

import tempfile

import numpy as np

import stapcov
from benchmarks.common import command, seconds, side_by_side, table
from tests.helpers import Scene, draw, sample_covariance
from tests.literal import algorithm_1

SCENES = ("airborne", "ridge", "jammer_discretes", "pulse_jitter", "unstructured_spikes")


def row(label, ours, yardstick):
    return label, f"{1e3 * ours:.1f}", f"{1e3 * yardstick:.1f}", f"{ours / yardstick:.2f}"


def banded():
    for name in SCENES:
        X = draw(Scene(name).truth, 161)
        times = side_by_side(
            lambda X=X: stapcov.estimate(X, channels=4), lambda X=X: np.linalg.eigvalsh(X @ X.conj().T)
        )
        yield row(name + " (repaired)" * bool(stapcov.estimate(X).details["repaired"]), *times)
    X = draw(Scene("airborne").truth, 161)
    literal = seconds(lambda: algorithm_1(sample_covariance(X), stapcov.estimate(X).details["mu"]))
    yield row("airborne, Algorithm 1 as printed", literal, times[1])


def auto():
    rng = np.random.default_rng(0)
    cases = {name: draw(Scene(name).truth, 128) for name in SCENES}
    for name in ("ridge", "unstructured_spikes"):
        cases[f"{name}, bins 20 dB apart"] = cases[name] * 10 ** rng.uniform(0, 1, 128)
    for name, X in cases.items():
        S = sample_covariance(X) + np.eye(256)
        times = side_by_side(lambda X=X: stapcov.estimate(X, "auto", 4), lambda S=S: np.linalg.eigh(S), repeats=11)
        yield row(name, *times)


def sparse_bayes():
    X = draw(Scene("ward").truth, 4)
    S = sample_covariance(X)[:256, :256] + np.eye(256)
    yield row(
        "ward", *side_by_side(lambda: stapcov.estimate(X, "sparse-bayes", 18), lambda: np.linalg.eigh(S), repeats=5)
    )


def sweep():
    S = sample_covariance(draw(Scene("airborne").truth, 512))

    def half():
        return sum(seconds(lambda: np.linalg.eigh(S)) for _ in range(350))

    with tempfile.TemporaryDirectory() as folder:
        before, ours, after = half(), command("sweep --K 128..512", folder).wall, half()
    ratio = ours / (before + after)
    yield f"{ours:.1f}", f"{before + after:.1f}", f"{ratio:.2f}"


if __name__ == "__main__":
    table("banded-spiked at p = 256, K = 161", ["Scene", "ms", "eigvalsh(X Xᴴ), ms", "Ratio"], banded())
    table("auto at p = 256, K = 128", ["Scene", "ms", "eigh, ms", "Ratio"], auto())
    table("sparse-bayes at p = 324, K = 4", ["Scene", "ms", "eigh at p = 256, ms", "Ratio"], sparse_bayes())
    table("The default sweep", ["Seconds", "700 eigh, seconds", "Ratio"], sweep())
