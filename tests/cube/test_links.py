"""Files that a cube draws on are inputs too."""

import os
import subprocess
import sys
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


def test_a_locked_source_is_called_so(linked, cli):
    hold = "import h5py, sys; file = h5py.File('in/part.h5', 'a'); print(flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", hold], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as writer:
        writer.stdout.readline()
        assert "part.h5, which is locked" in cli("estimate in/main.h5", status=1).err


@pytest.mark.parametrize("taken", [..., np.s_[:, :, 0:80], np.s_[:, :, 1:81]])
def test_a_short_virtual_source_is_named(taken, cli):
    write_cube("part.h5", CUBE[..., : 80 if taken == np.s_[:, :, 1:81] else 50])
    with h5py.File("main.h5", "w") as file:
        layout = h5py.VirtualLayout(CUBE.shape, CUBE.dtype)
        layout[:] = h5py.VirtualSource("part.h5", "cube", CUBE.shape if taken is ... else (3, 8, 90))[taken]
        file.create_virtual_dataset("cube", layout)
    assert "part.h5, which holds only 3 x 8 x" in cli("estimate main.h5", status=1).err


@pytest.mark.parametrize("size", [CUBE.nbytes // 2, h5py.h5f.UNLIMITED])
def test_a_short_external_file_is_named(size, cli):
    with h5py.File("main.h5", "w") as file:
        Path("a.bin").touch(), Path("b.bin").touch()
        file.create_dataset("cube", data=CUBE, external=[("a.bin", 0, CUBE.nbytes // 2), ("b.bin", 16, size)])
    assert np.array_equal(read("main.h5"), CUBE)
    os.truncate("b.bin", os.path.getsize("b.bin") - 8)
    assert "b.bin, which is too short" in cli("estimate main.h5", status=1).err
