"""Files that a cube draws on are inputs too."""

import os
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import plain_cube, read, write_cube

CUBE = plain_cube()


@pytest.fixture(params=["link", "virtual", "virtual of virtual"])
def linked(request, cli):
    """in/main.h5, whose samples lie in in/part.h5."""
    os.mkdir("in")
    write_cube("in/part.h5", CUBE)
    chain = ["part", "middle", "main"] if "of" in request.param else ["part", "main"]
    for source, name in zip(chain, chain[1:], strict=False):  # noqa: RUF007
        with h5py.File(f"in/{name}.h5", "w") as file:
            if request.param == "link":
                file["cube"] = h5py.ExternalLink("part.h5", "cube")
            else:
                layout = h5py.VirtualLayout(CUBE.shape, CUBE.dtype)
                layout[:] = h5py.VirtualSource(f"{source}.h5", "cube", CUBE.shape)
                file.create_virtual_dataset("cube", layout)
    assert np.array_equal(read("in/main.h5"), CUBE)


def test_a_source_is_never_written_over(linked, cli):
    assert "is an input" in cli("estimate in/main.h5 -o in/part.h5 --force", status=1).err


def test_a_change_in_a_source_is_seen(linked, cli):
    run = "estimate in/main.h5 --range-bin 0:4"
    cli(run, "--shard 0/2 -o s0"), cli(run, "--shard 1/2 -o s1")
    write_cube("in/part.h5", 2 * CUBE)
    assert "already" not in cli(run, "--shard 1/2 -o s1 --resume").err
    assert "inputs" in cli("merge s0.h5 s1.h5", status=1).err


def test_a_missing_source_is_named(linked, cli):
    Path("in/part.h5").unlink()
    assert "part.h5, which is missing" in cli("estimate in/main.h5", status=1).err
