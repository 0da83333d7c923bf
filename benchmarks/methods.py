"""Whole chains side by side, by `pd` and `score`."""

import numpy as np

import stapcov
from benchmarks.common import table
from benchmarks.grounds import CHIRP, GROUNDS, MOUNTAINTOP, cell, tallies
from benchmarks.targets import convoys, is_test_target
from stapcov.results.formats.pd import snr_for
from tests.helpers import changed

ESTIMATORS = ["auto", "banded-spiked", "efa", "conventional"]


def needs(result):
    """Each method's SNR for a Pd of 0.5 and of 0.9, at each Doppler, and its false rows."""
    for name, curves, false in zip(result["method"], result["pd"][:, :, 0], result["false_rows"], strict=True):
        snrs = ([snr_for(curve, result["snr_db"], wanted) for wanted in (0.5, 0.9)] for curve in curves)
        yield (
            name,
            *(" / ".join(f"{snr:.1f}" if np.isfinite(snr) else "-" for snr in pair) for pair in snrs),
            f"{false:.1f}",
        )


def simulated(name):
    empty = changed(GROUNDS[name], {"random_movers": {"count": 0}})
    flags = {"snr": "9:36:3", "doppler": [0.1, 0.4], "azimuth": 0, "trials": 40, "workers": "auto"}
    return needs(stapcov.pd(scene=empty, estimator=[*ESTIMATORS, "optimum"], **flags))


def lists():
    for name in ("Terrain, slow", "Terrain, fast", "Terrain, road", "Even, crowd", "Even, forward"):
        yield name, *(cell(2 * tallies(GROUNDS[name], range(4), estimator=each)) for each in ESTIMATORS)


def measured():
    flags = {"snr": "12:33:3", "doppler": [-0.3, 0.1], "azimuth": 0, "trials": 12, "workers": "auto"}
    curves = needs(stapcov.pd(MOUNTAINTOP, compress=CHIRP, estimator=ESTIMATORS, **flags))
    for name, *cells, _ in curves:
        rows = stapcov.targets(MOUNTAINTOP, estimator=name, compress=CHIRP, azimuth=(-25, 25)).table()
        places = [
            f"Row {at + 1} of {len(rows)}, {row['margin_db']:.1f} dB"
            for at, row in enumerate(rows)
            if is_test_target(row)
        ]
        yield name, [*places, "Not found"][0], *cells, cell(convoys(name))


if __name__ == "__main__":
    for ground in ("Even, slow", "Terrain, slow"):
        header = ["Method", "Doppler 0.1", "Doppler 0.4", "False rows a cube"]
        table(f"The SNR for a Pd of 0.5 / 0.9, on the ground of '{ground}'", header, simulated(ground))
    table("Movers found + other rows, in two cubes", ["Ground", *ESTIMATORS], lists())
    if MOUNTAINTOP:
        header = ["Method", "The test target, and its margin", "Doppler -0.3", "Doppler 0.1", "A convoy of 12"]
        table("Mountaintop", header, measured())
