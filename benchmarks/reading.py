"""Reading: a pass over a compressed cube against one plain read of it, and opening a v7.3 file of many cells."""

import tempfile
from functools import partial
from pathlib import Path

import h5py
import numpy as np

import stapcov
from benchmarks.common import side_by_side, table
from tests.helpers import noise

SHAPE = (16, 64, 5670)


def one_pass(path):
    with stapcov.open_cube(path) as cube:
        for start in range(0, cube.range_bins, 128):
            cube.snapshots(range(start, min(start + 128, cube.range_bins)))


def plain_read(path):
    with h5py.File(path) as file:
        file["cube"][()]


def compressed(folder):
    samples, path = (100 * noise(0, *SHAPE)).round().astype(np.complex64), Path(folder, "cube.h5")
    for chunks in (SHAPE, (1, 64, 5670), (16, 1, 5670), (1, 1, 5670), (2, 8, 709), (16, 64, 1)):
        with h5py.File(path, "w") as file:
            file.create_dataset("cube", data=samples, chunks=chunks, compression="gzip", compression_opts=1)
        ours, plain = side_by_side(partial(one_pass, path), partial(plain_read, path), repeats=3)
        yield " x ".join(map(str, chunks)), f"{ours:.2f}", f"{plain:.2f}", f"{ours / plain:.2f}"


def cells(folder):
    for count in (1000, 10_000):
        with h5py.File(path := Path(folder, "cells.mat"), "w", userblock_size=512) as file:
            held = [file.create_dataset(f"#refs#/{index}", data=np.zeros((2, 3, 4))).ref for index in range(count)]
            file.create_dataset("log", data=[held], dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_("cell")
            file["cube"] = noise(0, 80, 8, 4)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3")
        (seconds,) = side_by_side(partial(one_pass, path), repeats=1)
        yield count, f"{1e3 * seconds / count:.2f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table("A gzip cube of 16 x 64 x 5670", ["Chunks", "A pass, s", "h5py, s", "Ratio"], compressed(scratch))
        table("Opening a v7.3 file", ["Cells", "ms a cell"], cells(scratch))
