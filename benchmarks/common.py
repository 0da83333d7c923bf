"""Timing, running the command, and printing Markdown tables."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from scipy.linalg import lapack

from tests.helpers import ROOT


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def side_by_side(*functions, repeats=21):
    """Median seconds of each. They take turns, so that a drifting machine treats them alike."""
    return np.median([[seconds(function) for function in functions] for _ in range(repeats)], axis=0)


def yardstick():
    """The seconds of one single-threaded zpotrf of size 1024."""
    matrix = np.asfortranarray(np.eye(1024) + 0.5, complex)
    return side_by_side(lambda: lapack.zpotrf(matrix), repeats=15)[0]


def _peak_megabytes(process):
    with suppress(OSError, TypeError):
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) * 1024 / 1e6
    return 0


class Cost(NamedTuple):
    """Of a command, start-up included: wall seconds, its largest process in megabytes, and CPU seconds."""

    wall: float
    megabytes: float
    cpu: float


def command(line, folder, code=ROOT):
    """The cost of a stapcov command. `code` is the folder that holds the package."""
    start, peak, before = time.perf_counter(), 0, os.times()
    arguments, variables = [sys.executable, "-m", "stapcov", *line.split(), "-q"], {"PYTHONPATH": str(code)}
    with psutil.Popen(arguments, cwd=folder, env=os.environ | variables, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, *map(_peak_megabytes, [process, *process.children()]))
            time.sleep(0.05)
    if process.returncode:
        sys.exit(f"stapcov {line} failed.")
    return Cost(time.perf_counter() - start, peak, sum(os.times()[2:4]) - sum(before[2:4]))


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
