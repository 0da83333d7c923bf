"""A search loads nothing that only other commands need."""

import subprocess
import sys

from helpers import PLAIN

UNNEEDED = [
    "matplotlib",
    "pymap3d",
    "scipy.integrate",
    "scipy.signal",
    "scipy.stats",
    "stapcov.plots",
    "stapcov.scenes",
]


def test_targets_loads_no_tracker_simulator_or_figure(tmp_path):
    script = (
        "import sys; from stapcov.cli.main import run\n"
        f"assert run(['targets', {str(PLAIN)!r}, '-q', '-o', {str(tmp_path / 'a.h5')!r}]) == 0\n"
        "print(*sys.modules, file=sys.stderr)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr.split()
    assert "stapcov.detection" in loaded and not set(loaded) & {*UNNEEDED, "stapcov.tracking.tracker"}
