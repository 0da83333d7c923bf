"""What `track` makes of simulated flights with no flag, what joining costs, and Stone Soup on the same detections.

Name parts to run only those: flights, peer, joining, memory. Results are kept in out/bench until `make clean`, and
their detections are joined anew in each run.
"""

import hashlib
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import stapcov
from benchmarks import QUICK
from benchmarks.common import command, table
from benchmarks.flights import KINDS, flight_keys
from stapcov.results.formats.track_score import default_limits
from stapcov.results.scans import platform_of, scans_of
from stapcov.tracking.measurement import expect, folded
from stapcov.tracking.metrics import gospa, judge
from stapcov.tracking.tracker import find_tracks
from tests.helpers import EVEN, ROOT, changed

KEPT = ROOT / "out" / "bench"
SEEDS = range(1 if QUICK else 6)
MAX_SPEED = 40
DETECTED = 4  # A mover with so many detections ought to have a track.


def cpu_seconds(function, *arguments, **keywords):
    """The CPU time of a call, and what it returns."""
    start = time.process_time()
    returned = function(*arguments, **keywords)
    return time.process_time() - start, returned


def searched(kind, seed):
    """The result of `track` on one flight."""
    keys = flight_keys(kind, seed)
    path = KEPT / f"{hashlib.sha256(repr((keys, seed, stapcov.__version__)).encode()).hexdigest()[:16]}.track.h5"
    if not path.exists():
        KEPT.mkdir(parents=True, exist_ok=True)
        stapcov.track(stapcov.simulate(keys, seed=seed), output=path)
    return stapcov.read_result(path)


def times_detected(scans, truth):
    """For each mover, the scans with a row within 1.5 bins and three quarters of a cell of it."""
    counts = np.zeros(truth.shape[1], int)
    for scan, states in zip(scans, truth, strict=True):
        expected = expect(np.pad(states, [(0, 0), (0, 2)]), scan.platform).values
        apart = np.abs(folded(scan.rows.measured[:, None] - expected, scan.coverage.periods))
        reach = [1.5 * scan.coverage.bin_size, *(0.75 * scan.coverage.cells[1:])]
        counts += (apart < reach).all(axis=-1).any(axis=0)
    return counts


def outcome(result):
    """Join a flight's detections, and return five counts and the errors in place and velocity.

    The counts are of the movers, those tracked, the other tracks, the movers detected, and those of them with no track.
    """
    scans, truth = scans_of(result), result["scans/truth"]
    tracks = find_tracks(scans, MAX_SPEED)
    verdict = judge(tracks.track, tracks.scan, tracks.states, truth, platform_of(result), default_limits(result))
    is_first = (verdict.mover >= 0) & ~verdict.is_second
    detected = np.flatnonzero(times_detected(scans, truth) >= DETECTED)
    lost = np.setdiff1d(detected, verdict.mover)
    counts = truth.shape[1], is_first.sum(), np.sum(~is_first), len(detected), len(lost)
    return counts, verdict.errors[is_first[tracks.track]][:, [1, 3]]


def flights():
    for kind in KINDS:
        counts, errors = zip(*(outcome(searched(kind, seed)) for seed in SEEDS), strict=True)
        movers, tracked, others, detected, lost = np.transpose(counts)
        medians = "-", "-"
        if movers.any():
            place, velocity = np.median(np.vstack(errors), axis=0)
            worst = max(np.median(flight[:, 0]) for flight in errors if len(flight))
            medians = f"{place:.0f} ({worst:.0f})", f"{velocity:.1f}"
        mean = f"{tracked.mean():.1f} + {others.mean():.1f}"
        yield kind, movers[0], mean, f"{tracked.min()} + {others.max()}", f"{lost.sum()} of {detected.sum()}", *medians


def peer():
    from benchmarks.stone_soup import places_by_scan

    def ours(scans):
        tracks = find_tracks(scans, MAX_SPEED)
        return [tracks.states[tracks.scan == index, :2] for index in range(len(scans))]

    for kind in KINDS[1:-1]:
        result, seconds, distances = searched(kind, 0), [], []
        for tracker in (ours, places_by_scan):
            spent, places = cpu_seconds(tracker, scans_of(result))
            pairs = zip(places, result["scans/truth"], strict=True)
            distances.append(f"{np.mean([gospa(found, true[:, :2], 500) for found, true in pairs]):.0f}")
            seconds.append(spent)
        yield kind, *distances, f"{seconds[1] / seconds[0]:.0f}"


def joining():
    """One long flight over even ground, which is the quickest to search. Its first tenth is also joined alone."""
    cpis = 40 if QUICK else 200
    keys = changed(flight_keys("Three PRFs", 0), EVEN, {"flight": {"cpis": cpis, "revisit": 0.25}})
    whole, result = cpu_seconds(stapcov.track, stapcov.simulate(keys), false_alarms=70)
    scans = scans_of(result)
    tenth = min(cpu_seconds(find_tracks, scans[: cpis // 10], MAX_SPEED)[0] for _ in range(3))
    joined, _ = cpu_seconds(find_tracks, scans, MAX_SPEED)
    rows, searches = np.mean([len(scan.rows) for scan in scans]), whole - joined
    ratios = f"{joined / searches:.3f}", f"{joined / tenth:.1f}"
    yield cpis, f"{rows:.0f}", f"{searches:.0f}", f"{joined:.1f}", *ratios


def memory():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "flight.h5")
        for cpis in (4, 8 if QUICK else 40):
            stapcov.simulate(flight_keys("Weak", 0), cpis=cpis, output=path).close()
            peak = command("track flight.h5 --workers 1", folder).megabytes
            yield cpis, f"{path.stat().st_size / 1e6:.0f}", f"{peak:.0f}"


if __name__ == "__main__":
    parts = [word for word in sys.argv[1:] if not word.startswith("-")] or ["flights", "peer", "joining", "memory"]
    if "flights" in parts:
        header = [
            "Flight",
            "Movers",
            "Mean",
            "Worst",
            "Detected four times, and not tracked",
            "Place (m)",
            "Velocity (m/s)",
        ]
        table("Movers tracked + other tracks", header, flights())
    if "peer" in parts and find_spec("stonesoup"):
        table("Stone Soup", ["Flight", "GOSPA of `track` (m)", "Of Stone Soup", "Its CPU time, over ours"], peer())
    if "joining" in parts:
        header = ["CPIs", "Rows a CPI", "Searches (s)", "Joining (s)", "Ratio", "Over a tenth of the CPIs"]
        table("Joining", header, joining())
    if "memory" in parts:
        table("Memory", ["CPIs", "File (MB)", "Peak (MB)"], memory())
