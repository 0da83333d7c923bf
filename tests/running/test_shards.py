import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import DATA, PLAIN, plain_cube, write_cube

import stapcov
from stapcov.support import machine


@pytest.mark.parametrize(
    ("command", "count"),
    [
        ("estimate --range-bin all --K 20", 3),
        ("estimate --range-bin 3:9 --K 20 -e auto", 1),
        ("sweep --K 8,30 --trials 45 --doppler 0.1,0.3 -e sample -e spiked", 4),
        ("detect --K 20 --pfa 1e-2 --doppler 0.1,0.3 --save-weights", 3),
        # These have more shards than tasks.
        ("estimate --range-bin 3:5 --K 20 -e auto", 4),
        ("sweep --K 8,30 --trials 1 -e sample -e spiked", 4),
        ("detect --range-bin 3:5 --K 20 --pfa 1e-2 --save-weights", 4),
    ],
)
def test_merged_shards_are_the_whole_run(command, count, cli):
    whole = cli(command, PLAIN, "-o whole.h5").out
    for index in range(count):
        cli(command, PLAIN, f"--shard {index}/{count}")
    assert cli("merge -o merged.h5", *Path().glob("plain.*.shard-*.h5")).out == whole
    merged, expected = stapcov.read_result("merged.h5"), stapcov.read_result("whole.h5")
    assert (merged.attrs, merged.dims) == (expected.attrs, expected.dims)
    for name in expected:
        np.testing.assert_array_equal(merged[name], expected[name], strict=True)
    for table in Path().glob("whole*.csv"):
        assert table.read_text() == Path(table.name.replace("whole", "merged")).read_text()


def test_merge_refuses_gaps_repeats_and_mixtures(cli):
    run = "estimate --range-bin 0:6"
    for index in range(3):
        cli(run, PLAIN, f"--shard {index}/3 -o s{index}")
    cli(run, PLAIN, "--shard 2/3 --K 30 -o other")
    cli(run, PLAIN, "--shard 1/2 -o half")
    cli(run, PLAIN, "-o whole")
    cli(run, write_cube("changed.h5", 2 * plain_cube()), "--shard 2/3 -o foreign")
    for files, message in {
        "s0.h5 s2.h5": "shard 1 of 3 is missing",
        "s0.h5 s1.h5 s1.h5 s2.h5": "shard 1 of 3 is repeated",
        "s0.h5 s1.h5 other.h5": "differ in K",
        "s0.h5 half.h5": "shards 0/3 and 1/2",
        "s0.h5 s1.h5 foreign.h5": "inputs",
        "whole.h5": "not a shard",
        "s0.h5 s1.h5 s2.h5 -o s0.h5": "is an input",
    }.items():
        assert message in cli("merge", files, status=1).err
    assert not os.path.exists("merge.h5")
    cli(run, shutil.copy(PLAIN, "copy.h5"), "--shard 2/3 -o copied")
    cli("merge s0.h5 s1.h5 copied.h5")


def test_shards_sent_to_one_name_do_not_replace_each_other(cli):
    cli("estimate --range-bin 0:6 --shard 0/2 -o a.h5", PLAIN)
    assert "another output" in cli("estimate --range-bin 0:6 --shard 1/2 -o a.h5", PLAIN, status=1).err


def test_the_schedulers_allocation_limits_workers_and_memory(monkeypatch, cli):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert "Using 1 of the 8 workers" in cli("estimate --workers 8", PLAIN).err
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")
    assert machine.usable_memory() == 100 << 20
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "2")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "30")
    assert machine.usable_memory() == 60 << 20


def test_a_long_run_says_so_at_its_start(cli, monkeypatch):
    assert "will take" not in cli("detect --K 20 --workers 1", PLAIN).err
    clock = iter(range(0, 10**6, 60))
    monkeypatch.setattr("stapcov.running.tasks.time", SimpleNamespace(perf_counter=lambda: next(clock)))
    first = cli("detect --K 20 --workers 1", PLAIN).err.splitlines()[0]  # 16 tasks of a minute each.
    assert first.startswith("This will take about 15 minutes, in 1 process of about") and "--block 32" in first


def test_merge_names_two_releases(cli):
    old = DATA / "format_1"
    cli("estimate --range-bin 0:4 --shard 1/2 -o new", old / "simulate.h5")
    assert f"releases 0.1.0 and {stapcov.__version__}" in cli("merge", old / "shard0.h5", "new.h5", status=1).err
