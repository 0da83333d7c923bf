"""The time and memory of `targets` and `pd` on one core, beside two plain filters in NumPy. Needs Linux."""

import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import scipy.fft
from scipy.signal.windows import chebwin

import stapcov
from benchmarks import QUICK
from benchmarks.common import command, table, yardstick
from benchmarks.flights import flight_keys
from benchmarks.grounds import GROUNDS, cube_of
from stapcov.examination.examine import Examination
from stapcov.sliding import search_job
from tests.helpers import ROOT, changed, scene_keys

RELEASE = "9050662"  # 0.3.0
BINS = 5670


def whole_array(power_db, bins=BINS):
    keys = scene_keys("ridge", channels=16, range_bins=bins, random_movers={"count": 59 * bins // BINS})
    return cube_of(changed(keys, {"clutter": {"power_db": power_db}}), 0).resolve()


def doppler_blocks(path):
    """(Doppler, channel, bins) for each 128 bins, through a Chebyshev taper."""
    with stapcov.open_cube(path) as cube:
        channels, pulses, bins = cube.shape
        for start in range(0, bins, 128):
            block = cube.snapshots(range(start, min(start + 128, bins))).reshape(channels, pulses, -1)
            yield scipy.fft.fft(block * chebwin(pulses, 65)[:, None], axis=1).swapaxes(0, 1)


def tapered_fft(path):
    for block in doppler_blocks(path):
        np.abs(scipy.fft.fft(block * chebwin(block.shape[1], 45)[:, None], axis=1))


def extended_factored(path):
    """Three neighbouring Dopplers adapt together, for 16 beams: the work of the PERFECT suite's STAP kernel."""
    for block in doppler_blocks(path):
        Z, channels = np.hstack([np.roll(block, shift, axis=0) for shift in (1, 0, -1)]), block.shape[1]
        beams = np.kron([[0], [1], [0]], scipy.fft.fft(np.eye(channels)))
        S = Z @ Z.conj().mT
        S += 1e-9 * S[0, 0, 0] * np.eye(3 * channels)
        np.abs(np.linalg.solve(S, beams[None]).conj().mT @ Z)


def in_process(function):
    wall, cpu = time.perf_counter(), time.process_time()
    function()
    return time.perf_counter() - wall, None, time.process_time() - cpu


def whole_cubes(folder):
    def row(label, cost, bins=BINS):
        wall, megabytes, cpu = cost
        return (
            label,
            f"{cpu:.1f}",
            f"{wall:.1f}",
            f"{cpu / bins / yardstick():.4f}",
            f"{megabytes:.0f}" if megabytes else "",
        )

    for power_db in (40,) if QUICK else (30, 40):
        yield row(
            f"`targets`, a ridge of {power_db} dB", command(f"targets {whole_array(power_db)} --workers 1", folder)
        )
    yield row("The extended factored filter, with no search", in_process(partial(extended_factored, whole_array(40))))
    yield row("The tapered FFT, with no search", in_process(partial(tapered_fft, whole_array(40))))
    if not QUICK:
        yield row("`targets` on two workers", command(f"targets {whole_array(40)} --workers 2", folder))
        for bins in (BINS // 10, BINS * 10):
            yield row(
                f"`targets` on {bins} bins", command(f"targets {whole_array(40, bins)} --workers 1", folder), bins
            )


def released(folder):
    """The folder of release 0.3.0, or None away from a clone."""
    archive = subprocess.run(["git", "archive", RELEASE, "stapcov"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    Path(folder, RELEASE).mkdir()
    subprocess.run(["tar", "x"], cwd=Path(folder, RELEASE), input=archive.stdout, check=True)
    return Path(folder, RELEASE)


def examination(path):
    """The CPU seconds of examining a cube and mending its stretches, and those of the whole search."""
    spent = []

    def timed(function):
        def call(*arguments):
            start, result = time.process_time(), function(*arguments)
            spent.append(time.process_time() - start)
            return result

        return call

    with (
        patch.object(search_job, "examine_cube", timed(search_job.examine_cube)),
        patch.object(Examination, "__call__", timed(Examination.__call__)),
    ):
        whole = in_process(partial(stapcov.targets, path))[2]
    return sum(spent), whole


def ratios(folder):
    def row(label, ours, theirs, unit="s"):
        return label, f"{ours:.3g} / {theirs:.3g} {unit}", f"{ours / theirs:.2f}"

    terrain = cube_of(GROUNDS["Terrain, slow"], 0).resolve()
    if old := released(folder):
        flight = Path(folder, "flight.h5")
        stapcov.simulate(flight_keys("Three PRFs", 0), output=flight).close()
        inputs = {"16 x 64 x 5670": whole_array(40), "a flight of 20 CPIs of 8 x 32 x 400": f"{flight} --cpi all"}
        for label, given in inputs.items():
            line = f"targets {given} --workers 1 --force -o lists/"
            turns = [(command(line, folder).cpu, command(line, folder, old).cpu) for _ in range(1 if QUICK else 3)]
            yield row(f"`targets` over release 0.3.0's, on {label}", *np.median(turns, axis=0))
    for label, path in {"8 x 24 x 900": terrain, "16 x 64 x 5670": whole_array(40)}.items():
        times = np.median([examination(path) for _ in range(1 if QUICK else 3)], axis=0)
        yield row(f"The examination over `targets`, on {label}", *times)
    if not QUICK:
        curves = f"pd {terrain} --snr 6:24:3 --doppler 0.1,0.4 --workers 1 --trials"
        one, few, many = (
            command(each, folder) for each in (f"targets {terrain} --workers 1", f"{curves} 1", f"{curves} 10")
        )
        yield row("`pd` with 7 SNRs, 2 Dopplers and 10 trials, over `targets`", many.cpu, one.cpu)
        yield row("Its memory, over that with 1 trial", many.megabytes, few.megabytes, "MB")


if __name__ == "__main__":
    print(f"The yardstick, one zpotrf of size 1024: {1e3 * yardstick():.0f} ms")
    with tempfile.TemporaryDirectory() as scratch:
        table(
            "16 x 64 x 5670, with 59 movers",
            ["Work", "CPU, s", "Wall, s", "Yardsticks a bin", "Peak MB"],
            whole_cubes(scratch),
        )
        table("CPU time and memory", ["Measure", "Values", "Ratio"], ratios(scratch))
