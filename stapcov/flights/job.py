"""The job of `track`: a task for each CPI. The tracks follow from their rows, once all are there."""

import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from stapcov.estimators.registry import configure
from stapcov.flights.inputs import Cpi, Inputs, ListedCpis
from stapcov.flights.platforms import navigation_of, platform_source
from stapcov.flights.searching import Preparer, ScanRow, kind_of_warning, skipped
from stapcov.flights.timing import in_order_of_time
from stapcov.radar.geometry import Units
from stapcov.radar.navigation import Navigation
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.result import Result
from stapcov.results.scans import PLATFORM_VECTORS, scan_fields
from stapcov.running.job import Job, Work
from stapcov.settings.base import IN_MEMORY, flags_of, same
from stapcov.settings.commands.track import TrackSettings
from stapcov.support.datasets import Labelled
from stapcov.support.errors import STANDARD_INPUT, StapcovError
from stapcov.support.linalg import Array
from stapcov.support.ranges import split_rows
from stapcov.support.spelling import setting

_NEEDED = {"frequency": "carrier frequency", "prf": "PRF", "sample_rate": "range scale"}
_ROOM_FOR_ROWS = 256  # A CPI keeps this many rows, or one for each range bin if those are more.
_BYTES_A_SAMPLE = 64  # A task holds its CPI's stretches, a copy of them on their way to it, and its working arrays.
_SECONDS_A_SAMPLE = 1e-6  # A low guess of the search's cost, which decides on a pool before any task is timed.


def _require_two(listing: ListedCpis) -> None:
    if len(listing.cpis) >= 2:
        return
    if listing.damaged:
        raise next(iter(listing.damaged.values()))
    raise StapcovError(
        f"{listing.cpis[0].name} gives one CPI, and a track needs several. "
        f"Give the flight's other files too, or name its axis of CPIs with {setting('axes')}. "
        "For one CPI, use `stapcov targets`."
    )


def _require_units(cpis: Sequence[Cpi]) -> None:
    for cpi in cpis:
        missing = [name for name in _NEEDED if not getattr(cpi.geometry.units, name)]
        if missing:
            raise StapcovError(
                f"{cpi} states no {', no '.join(_NEEDED[name] for name in missing)}, so its detections have no place "
                f"or speed. Give {' and '.join(map(setting, missing))}."
            )


def _warn_of_idle_flags(settings: TrackSettings, warn: Callable[[str], None]) -> None:
    """Lists have been searched already, so only their units can still be changed."""
    for name, default, declared in flags_of(settings):
        is_for_cubes = declared.group in ("training", "search", "reading", "radar")
        if is_for_cubes and name not in Units.__dataclass_fields__ and not same(getattr(settings, name), default):
            warn(f"{setting(name)} has no effect on results of `targets`. Give it to that command.")


def _cpi_numbers(cpis: Sequence[Cpi]) -> list[int]:
    """The CPIs of one cube keep their numbers. Those of several count from 0, in order of time."""
    numbers = [cpi.number for cpi in cpis]
    is_one_cube = len({cpi.source for cpi in cpis}) == 1 and len(set(numbers)) == len(numbers)
    return numbers if is_one_cube else list(range(len(cpis)))


def _true_movers(cpis: Sequence[Cpi]) -> int | None:
    """How many movers the flight's truth has, if every CPI has the same."""
    counts = {None if cpi.truth is None else len(cpi.truth) for cpi in cpis}
    return counts.pop() if len(counts) == 1 else None


def _recorded_name(given: Any) -> str:
    if isinstance(given, Result):
        given = given.path and str(given.path)
    elif hasattr(given, "origin"):
        given = given.origin.file
    if not isinstance(given, str):
        return IN_MEMORY
    return given if given == STANDARD_INPUT else os.path.abspath(given)


def _attrs(settings: TrackSettings, inputs: Inputs, cpis: Sequence[Cpi], navigation: Navigation) -> dict[str, Any]:
    more = f" and {len(inputs.given) - 1} more" if len(inputs.given) > 1 else ""
    attrs = {
        "source": printable(cpis[0].name) + more,
        "platform": platform_source(settings, cpis),
        "max_speed": settings.max_speed,
        "azimuth_sign": settings.azimuth_sign,
        "ground_up": navigation.platform.ground_height,
        "curvature": navigation.platform.curvature,
    }
    if navigation.origin is not None:
        attrs |= {f"origin_{name}": value for name, value in navigation.origin._asdict().items()}
    return attrs


def _known_by_scan(cpis: Sequence[Cpi], navigation: Navigation) -> dict[str, Array]:
    """The datasets with a row for each CPI that need no search."""
    by_scan: dict[str, Array] = {f"scans/{name}": getattr(navigation.platform, name) for name in PLATFORM_VECTORS}
    by_scan["scans/cpi"] = np.array(_cpi_numbers(cpis))
    by_scan["scans/time_s"] = np.array([cpi.time for cpi in cpis])
    by_scan["scans/input"] = np.array([cpi.input for cpi in cpis])
    if _true_movers(cpis) is not None:
        by_scan["scans/truth"] = np.array([cpi.truth for cpi in cpis])
    return by_scan


def _digest(pieces: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(pieces)).hexdigest()


def _samples(cpi: Cpi) -> int:
    return len(cpi.geometry.channels) * len(cpi.geometry.pulses) * cpi.range_bins


def _shortcuts() -> str:
    return (
        f"fewer CPIs in {setting('cpi')}, fewer bins in {setting('range_bin')}, "
        f"or fewer {setting('channels')} or {setting('pulses')}"
    )


def track_job(settings: TrackSettings, inputs: Inputs) -> Job:
    warn = inputs.reporter.warn
    estimator = configure(settings.estimator)
    listing = inputs.listing()
    _require_two(listing)
    for error in listing.damaged.values():
        warn(skipped(error))
    if all(inputs.is_list):
        _warn_of_idle_flags(settings, warn)
    names = [inputs.name(index) for index in range(len(inputs.given))]
    cpis = in_order_of_time(listing, names, settings.revisit, warn)
    _require_units(cpis)
    navigation = navigation_of(settings, cpis)
    for warning in navigation.warnings:
        warn(warning)

    by_scan = _known_by_scan(cpis, navigation)
    most_rows = max(_ROOM_FOR_ROWS, *(cpi.range_bins for cpi in cpis))
    fields = scan_fields(most_rows, _true_movers(cpis))
    fixed = {"inputs": Labelled(np.array([printable(name) for name in names]), ("input",))}
    attrs = _attrs(settings, inputs, cpis, navigation) | {"damaged_inputs": len(listing.damaged)}

    config = settings.recorded(cube=[_recorded_name(given) for given in inputs.given], estimator=estimator.recorded)
    scans_digest = _digest(values.tobytes() for values in by_scan.values())
    identity = fingerprint("track", config, estimator.identity, scans_digest, *(cpi.identity for cpi in cpis))
    stamp = _digest([" ".join(cpi.stamp for cpi in cpis).encode()])
    header = Header("track", config, identity, fields, fixed, attrs, stamp)
    preparer = Preparer(inputs, estimator)

    def prepare(rows: range) -> Work:
        known = {name: values[rows.start] for name, values in by_scan.items()}
        return preparer(ScanRow(cpis[rows.start], fields, known))

    sizes = [_samples(cpi) for cpi in cpis if not inputs.is_list[cpi.input]]
    tasks = split_rows(range(len(cpis)), 1)
    return Job(
        header,
        tasks,
        prepare,
        "CPIs",
        memory=_BYTES_A_SAMPLE * max(sizes, default=0),
        inputs=[*dict.fromkeys(listing.files), *estimator.estimator.inputs],
        shortcuts=_shortcuts(),
        kind_of_warning=kind_of_warning,
        least_seconds=_SECONDS_A_SAMPLE * min(sizes, default=0),
    )
