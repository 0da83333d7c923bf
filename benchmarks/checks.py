"""Statistical checks that are too long for the tests, on simulated data. A value beyond its bounds gives status 1.

The tests check the mechanism behind each of these on a few bins or trials, with the same cubes.
"""

import sys
from importlib import import_module
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

import stapcov
from benchmarks.common import table
from tests.helpers import ROOT, clutter, draw, tone

PFA = 1e-3


class Check(NamedTuple):
    name: str
    value: float
    least: float
    most: float

    @property
    def holds(self):
        return self.least <= self.value <= self.most


def from_the_tests(module):
    """Import a module of the tests, which finds its helpers as it does under pytest."""
    sys.path += [str(ROOT / "tests"), str(ROOT / "tests" / "examination")]
    return import_module(f"tests.{module}")


def crossings(range_bins, **flags):
    """Whether each cell of homogeneous clutter crosses the threshold of `detect`, as (range bins, beams)."""
    cube = 1e-7 * draw(clutter(4, 8, 1000), range_bins).reshape(4, 8, -1)
    result = stapcov.detect(cube, pfa=PFA, **flags)
    return (result["statistic"] > result["threshold"])[:, result["distinct_beam"]]


def false_alarms():
    """The false-alarm rate of `detect`, over the rate asked for."""
    for statistic in ("amf", "ace"):
        for estimator, K in (
            ("banded-spiked", 12),
            ("banded-spiked", 64),
            ("sample", 40),
            ("autoregressive:order=2", 12),
        ):
            rate = crossings(1200, estimator=estimator, K=K, statistic=statistic).mean()
            yield Check(f"False alarms: {statistic}, {estimator}, K = {K}", rate / PFA, 0.5, 2)

        in_blocks = crossings(4800, estimator="auto", K=24, block=16, statistic=statistic)
        rates = in_blocks.mean(axis=1).reshape(-1, 16).mean(axis=0)  # One for each place in a block.
        yield Check(f"False alarms: {statistic}, in blocks", rates.mean() / PFA, 0.7, 1.4)
        yield Check(f"False alarms: {statistic}, at the blocks' edges", rates[[0, -1]].mean() / PFA, 0.5, 2)


def searched_with(estimator):
    def find(cube):
        result = stapcov.targets(cube, estimator=estimator)
        return zip(result["range_bin"], result["doppler"], result["azimuth"], strict=True)

    return find


def finds_alone(find, ground, range_bin, doppler, snr_db, rng):
    """Whether a detector finds a mover that is added here, without `inject` or `pd`."""
    cube = np.array(ground)
    cube[..., range_bin] += np.exp(2j * np.pi * rng.random()) * tone(doppler, 0, snr_db, cube.shape[:2])
    return any(
        abs(found_bin - range_bin) <= 1 and abs(found_doppler - doppler) < 0.09 and abs(azimuth) < 22
        for found_bin, found_doppler, azimuth in find(cube)
    )


def fairness():
    """The Pd of movers that are added one to a cube, which must lie in the interval that `pd` gives for them."""
    cases, count, snr_db = from_the_tests("bench.test_fairness"), 8, 19
    detectors = {"auto": searched_with("auto"), "efa": searched_with("efa"), "textbook": cases.textbook}
    for name, scene in cases.GROUNDS.items():
        ground = stapcov.simulate(scene)
        for dopplers in (cases.DOPPLERS[1:], cases.DOPPLERS):
            rng = np.random.default_rng(0)
            flags = {"snr": snr_db, "doppler": dopplers, "trials": count // len(dopplers)}
            result = stapcov.pd(ground, estimator=["auto", "efa"], detector=cases.textbook, **flags)
            their_dopplers = np.take(dopplers, result["cubes/condition"].ravel())
            movers = list(zip(result["cubes/range_bin"].ravel(), their_dopplers, strict=True))
            for (method, find), found in zip(detectors.items(), result["found"], strict=True):
                alone = np.mean([finds_alone(find, ground, *mover, snr_db, rng) for mover in movers])
                low, high = np.round(binomtest(found.sum(), count).proportion_ci(method="wilson"), 9)
                yield Check(f"Pd alone: {name}, {method}, Doppler {', '.join(map(str, dopplers))}", alone, low, high)


def faulty_receivers():
    """With each defect that an injected echo can share, Pd rises from 0 to 1 and stays there."""
    cases = from_the_tests("bench.test_receiver")
    for name, receiver in (cases.KNOWN | cases.OVERSAMPLED).items():
        curve = stapcov.pd(receiver(cases.GROUND), snr=[0, 30, 55, 80], doppler=0.35, trials=2)["pd"].ravel()
        yield Check(f"Pd at 0 dB: {name}", curve[0], 0, 0)
        yield Check(f"Least Pd from 30 to 80 dB: {name}", curve[1:].min(), 1, 1)


def main():
    checks = [*false_alarms(), *fairness(), *faulty_receivers()]
    rows = [
        (check.name, f"{check.value:.3g}", f"{check.least:.3g} to {check.most:.3g}", "yes" if check.holds else "NO")
        for check in checks
    ]
    table("Statistical checks", ["Check", "Value", "Bounds", "Holds"], rows)
    breaches = [check.name for check in checks if not check.holds]
    if breaches:
        sys.exit(f"Beyond their bounds: {'; '.join(breaches)}.")


if __name__ == "__main__":
    main()
