"""Whole cubes: time and memory against range bins, workers and p. Needs Linux."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import command, side_by_side, table
from tests.helpers import noise

WHOLE = "--range-bin all --K 161 --no-covariance"


def simulate(folder, channels, range_bins):
    Path(folder, "scene.yaml").write_text(f"scene: {{channels: {channels}, range_bins: {range_bins}}}")
    command(f"simulate --config scene.yaml -o {channels}x{range_bins}.h5", folder)
    return f"{channels}x{range_bins}.h5"


def whole_cubes(folder):
    short, long, X = simulate(folder, 4, 1000), simulate(folder, 4, 10_000), noise(0, 256, 161)
    (yardstick,) = side_by_side(lambda: np.linalg.eigvalsh(X @ X.conj().T), repeats=200)
    few, many, pooled = (
        command(f"estimate {cube} {WHOLE} --workers {workers}", folder)
        for cube, workers in ((short, 1), (long, 1), (long, 2))
    )
    for label, values, unit in (
        ("Time, 10,000 bins over 1,000", (many[0], few[0]), "s"),
        ("Peak memory, 10,000 bins over 1,000", (many[1], few[1]), "MB"),
        ("A bin over eigvalsh(X Xᴴ)", (many[0] / 10, 1e3 * yardstick), "ms"),
        ("One worker over two", (many[0], pooled[0]), "s"),
    ):
        ratio = values[0] / values[1]
        yield label, "{:.1f} / {:.1f} ".format(*values) + unit, f"{ratio:.2f}"


def sizes(folder):
    for channels, bins in ((4, 1000), (16, 32), (40, 4)):
        p = 64 * channels
        K = 161 * p // 256
        cube = simulate(folder, channels, K + 1010)
        one, several = (
            command(f"estimate {cube} --range-bin 0:{n} --K {K} --workers 1", folder) for n in (1, bins + 1)
        )
        yield p, K, f"{one[0]:.1f}", f"{(several[0] - one[0]) / bins:.3g}", f"{several[1]:.0f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table("Whole cubes at p = 256, K = 161", ["Measure", "Values", "Ratio"], whole_cubes(scratch))
        header = ["p", "K", "First bin, with start-up, s", "Each further bin, s", "Peak MB"]
        table("One worker, storing the covariances", header, sizes(scratch))
