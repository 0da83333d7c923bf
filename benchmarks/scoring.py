"""The time and memory of `score` on long lists, start-up included. Needs Linux."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import command, table

SIZES = ((100_000, 1_000), (1_000_000, 10_000))  # Rows and movers.


def write_table(path, count, range_bins, seed):
    rng = np.random.default_rng(seed)
    places = [rng.integers(range_bins, size=count), rng.uniform(-0.5, 0.5, count), rng.uniform(-60, 60, count)]
    np.savetxt(path, np.transpose(places), "%d,%.5f,%.3f", header="range_bin,doppler,azimuth")


def costs(range_bins):
    """The range bins stay as many, so the longer list is also ten times as dense."""
    with tempfile.TemporaryDirectory() as folder:
        measured = []
        for rows, movers in SIZES:
            write_table(Path(folder, "list.csv"), rows, range_bins, 0)
            write_table(Path(folder, "truth.csv"), movers, range_bins, 1)
            measured.append(command("score list.csv --truth truth.csv", folder))
    short, long = measured
    cells = (f"{cost.cpu:.1f} s, {cost.megabytes:.0f} MB" for cost in measured)
    return range_bins, *cells, f"{long.cpu / short.cpu:.1f}", f"{long.megabytes / short.megabytes:.1f}"


if __name__ == "__main__":
    sizes = (f"{rows:,} rows, {movers:,} movers" for rows, movers in SIZES)
    header = ["Range bins", *sizes, "Ratio of CPU time", "Ratio of memory"]
    table("`score` of random rows against random movers", header, map(costs, (500, 5000)))
