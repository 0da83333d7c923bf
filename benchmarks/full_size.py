"""`auto` on the paper's whole array and whole cube, on weak and on strong clutter. Needs Linux."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import scipy.fft

import stapcov
from benchmarks.common import command, side_by_side, table, yardstick
from tests.helpers import scene_keys

NAMES = {"weak": "airborne", "strong": "ridge"}
DETECT = "-e auto --K 128 --block 32"


def scene(name):
    return scene_keys(name, channels=16)


def estimate_and_solve(X):
    stapcov.estimate(X, "auto").solve(X[..., 0])


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def longer(X):
    """640 pulses of like clutter: ten draws, each faded into the next, so that the power stays level."""
    draws, fade = X.reshape(16, 64, -1, 128), np.sin(np.pi * (np.arange(64) + 0.5) / 64)[:, None]
    out = np.zeros((16, 32 * 22, 128), complex)
    for index in range(21):
        out[:, 32 * index : 32 * index + 64] += fade * draws[:, :, index]
    return out[:, 32:-32]


def estimates():
    for label, name in NAMES.items():
        X = stapcov.simulate(scene(name), range_bins=21 * 128).snapshots().reshape(16, 64, -1)
        short, long = partial(estimate_and_solve, X[..., :128].copy()), partial(estimate_and_solve, longer(X))
        unit, (few, many) = yardstick(), side_by_side(short, long, repeats=7)
        yield (
            label,
            f"{1e3 * few:.0f}",
            f"{few / unit:.1f}",
            f"{many / few:.1f}",
            f"{peak_bytes(long) / peak_bytes(short):.1f}",
        )


def non_adaptive(path):
    with stapcov.open_cube(path) as cube:
        for start in range(0, cube.range_bins, 256):
            block = cube.snapshots(range(start, min(start + 256, cube.range_bins))).reshape(*cube.shape[:2], -1)
            np.abs(scipy.fft.fft2(block, axes=(0, 1)))


def cubes(folder):
    for label, name in NAMES.items():
        runs = []
        for bins in (567, 5670):
            stapcov.simulate(scene(name), range_bins=bins, output=Path(folder, "cube.h5")).close()
            runs.append(command(f"detect cube.h5 {DETECT} --workers 2", folder))
        (few, little, _), (whole, peak, _) = runs
        unit, (floor,) = yardstick(), side_by_side(partial(non_adaptive, Path(folder, "cube.h5")), repeats=3)
        yield (
            label,
            f"{whole:.1f}",
            f"{whole / 5670 / unit:.3f}",
            f"{peak:.0f}",
            f"{whole / few:.1f}",
            f"{peak / little:.2f}",
            f"{floor:.2f}",
        )


if __name__ == "__main__":
    print(f"The yardstick, one zpotrf of size 1024: {1e3 * yardstick():.0f} ms")
    header = ["Clutter", "ms", "Yardsticks", "640 pulses over 64: time", "Memory"]
    table("One auto estimate and a solve, 16 x 64, K = 128", header, estimates())
    header = [
        "Clutter",
        "Seconds",
        "Over 5670 yardsticks",
        "Largest process, MB",
        "5670 bins over 567: time",
        "Memory",
        "Plain FFT, s",
    ]
    with tempfile.TemporaryDirectory() as scratch:
        table(f"detect {DETECT} on 16 x 64 x 5670, two cores", header, cubes(scratch))
