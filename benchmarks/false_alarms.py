"""False alarms of `detect` on simulated homogeneous clutter, over those that --pfa 1e-3 asks for."""

import tempfile
from pathlib import Path

import stapcov
from benchmarks.common import command, table
from tests.helpers import SCENES

CASES = [
    ("auto --block 32", 128),
    ("banded-spiked", 32),
    ("banded-spiked", 128),
    ("auto", 32),
    ("auto", 128),
    ("sample", 80),
    ("identity", 32),
]


def rate(folder, cube, flags):
    command(f"detect {cube} --pulses 0:16 --pfa 1e-3 {flags} -o found.h5", folder)
    result = stapcov.read_result(Path(folder, "found.h5"))
    return (result["statistic"] > result["threshold"])[:, result["distinct_beam"]].mean() / 1e-3


def rows(folder):
    scenes = ("airborne", "ridge")
    for name in scenes:
        command(f"simulate --config {SCENES / name}.yaml --range-bins 1500 -o {name}.h5", folder)
    for spec, K in CASES:
        flags = [f"-e {spec} --K {K} --statistic {statistic}" for statistic in ("amf", "ace")]
        rates = [rate(folder, f"{name}.h5", each) for name in scenes for each in flags]
        yield spec, K, *(f"{value:.2f}" for value in rates)


if __name__ == "__main__":
    header = ["Estimator", "K", "airborne, AMF", "airborne, ACE", "ridge, AMF", "ridge, ACE"]
    with tempfile.TemporaryDirectory() as scratch:
        table("False alarms over those asked for, at p = 64", header, rows(scratch))
