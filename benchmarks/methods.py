"""Whole chains side by side, by `pd` and `score`."""

import numpy as np

import stapcov
from benchmarks.common import table
from benchmarks.grounds import CHIRP, GROUNDS, MOUNTAINTOP, cell, tallies
from benchmarks.targets import convoys, is_test_target
from stapcov.results.formats.pd import snr_for
from tests.helpers import changed

ESTIMATORS = ["auto", "banded-spiked", "efa", "conventional"]
TRIALS = 20
RANGE_BINS = 450  # Each mover takes a cube, so the cubes are short.
SNRS = {0.1: "15:30:3", 0.4: "9:21:3"}  # By Doppler: those over which the curves rise.


def needs(result):
    """By method: the SNRs for a Pd of 0.5 and of 0.9 at each Doppler, as cells of a table."""

    def cell_of(curve):
        snrs = (snr_for(curve, result["snr_db"], wanted) for wanted in (0.5, 0.9))
        return " / ".join(f"{snr:.1f}" if np.isfinite(snr) else "-" if snr > 0 else "less" for snr in snrs)

    curves = zip(result["method"], result["pd"][:, :, 0], strict=True)
    return {name: [cell_of(curve) for curve in by_doppler] for name, by_doppler in curves}


def simulated(name):
    empty = changed(GROUNDS[name], {"random_movers": {"count": 0}, "range_bins": RANGE_BINS})
    flags = {"scene": empty, "azimuth": 0, "trials": TRIALS, "workers": "auto"}
    for estimators in (ESTIMATORS, ["optimum"]):  # On its own, the ideal detector needs far fewer cubes.
        results = [stapcov.pd(estimator=estimators, doppler=doppler, snr=SNRS[doppler], **flags) for doppler in SNRS]
        false_rows = np.concatenate([result["cubes/false_rows"] for result in results]).mean(axis=0)
        for method, false in zip(estimators, false_rows, strict=True):
            yield method, *(needs(result)[method][0] for result in results), f"{false:.1f}"


def lists():
    for name in ("Terrain, slow", "Terrain, fast", "Terrain, road", "Even, crowd", "Even, forward"):
        yield name, *(cell(2 * tallies(GROUNDS[name], range(4), estimator=each)) for each in ESTIMATORS)


def measured():
    flags = {"snr": "12:28:4", "doppler": [-0.3, 0.1], "azimuth": 0, "trials": 12, "workers": "auto"}
    curves = needs(stapcov.pd(MOUNTAINTOP, compress=CHIRP, estimator=ESTIMATORS, **flags))
    for name, cells in curves.items():
        rows = stapcov.targets(MOUNTAINTOP, estimator=name, compress=CHIRP, azimuth=(-25, 25)).table()
        places = [
            f"Row {at + 1} of {len(rows)}, {row['margin_db']:.1f} dB"
            for at, row in enumerate(rows)
            if is_test_target(row)
        ]
        yield name, [*places, "Not found"][0], *cells, cell(convoys(name))


if __name__ == "__main__":
    header = ["Method", "Doppler 0.1", "Doppler 0.4", "False rows a cube"]
    table("The SNR for a Pd of 0.5 / 0.9, on terrain", header, simulated("Terrain, slow"))
    table("Movers found + other rows, in two cubes", ["Ground", *ESTIMATORS], lists())
    if MOUNTAINTOP:
        header = ["Method", "The test target, and its margin", "Doppler -0.3", "Doppler 0.1", "A convoy of 12"]
        table("Mountaintop", header, measured())
