"""Timing, running the command, and printing Markdown tables."""

import subprocess
import sys
import time

import numpy as np

# The child reports its own peak, since the one in rusage starts from this process's.
_CHILD = """
import atexit, os, re
from stapcov.cli.main import main
status = lambda: open("/proc/self/status").read()
atexit.register(lambda: os.write(2, re.search(r"VmHWM:\\s*(\\d+)", status())[1].encode()))
main()
"""


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def side_by_side(*functions, repeats=21):
    """Median seconds of each. They take turns, so that a drifting machine treats them alike."""
    return np.median([[seconds(function) for function in functions] for _ in range(repeats)], axis=0)


def command(line, folder):
    """The seconds, start-up included, and the peak megabytes of the main process of a stapcov command."""
    start = time.perf_counter()
    arguments = [sys.executable, "-c", _CHILD, *line.split(), "-q"]
    done = subprocess.run(arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"stapcov {line} failed: {done.stderr}")
    return time.perf_counter() - start, int(done.stderr) * 1024 / 1e6


def verdict(value, limit, at_least=False):
    met = value >= limit if at_least else value <= limit
    return f"{'at least' if at_least else 'at most'} {limit:g}: {'met' if met else 'MISSED'}"


def table(title, header, rows):
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
