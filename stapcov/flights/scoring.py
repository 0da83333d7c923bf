"""The job of `score` for a result of `track`."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.flight import stated_platform, true_states
from stapcov.cube.formats.files import is_binary
from stapcov.cube.opening import chosen_cpis, contents_of, cube_in
from stapcov.cube.stated import start_time
from stapcov.results.formats.track_score import default_limits, scored
from stapcov.results.header import Header, fingerprint, printable
from stapcov.results.opening import earlier_attrs
from stapcov.results.result import Result, as_result
from stapcov.running.job import Job, Part
from stapcov.settings.base import IN_MEMORY
from stapcov.settings.commands.score import ScoreSettings
from stapcov.settings.groups import Reading
from stapcov.support.constants import PATH_COLUMNS
from stapcov.support.csvfile import read_sheet
from stapcov.support.datasets import TEXT, Field, Labelled
from stapcov.support.errors import StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.ranges import parse_tolerance
from stapcov.support.spelling import setting
from stapcov.tracking.metrics import Limits

_SAME_TIME = 1e-3  # A path covers a CPI that lies so many seconds beyond its end, since tables round their times.


class _Paths(NamedTuple):
    """True paths: the name of each mover, and (scans, movers, 4) states, which are NaN where a path is not known."""

    source: str
    movers: Array
    states: Array
    notes: list[str]


def holds_tracks(given: Any) -> bool:
    """Whether the list that `score` is given is a result of `track`."""
    if isinstance(given, Result):
        return given.command == "track"
    return isinstance(given, str) and earlier_attrs(Path(given)).get("format") == "stapcov-track"


def _at_times(wanted: Array, times: Array, values: Array) -> Array:
    """(wanted, columns): `values` interpolated from their `times`, and NaN beyond those."""
    order = np.argsort(times)
    columns = np.column_stack([np.interp(wanted, times[order], column[order]) for column in values.T])
    is_covered = (wanted > times.min() - _SAME_TIME) & (wanted < times.max() + _SAME_TIME)
    return np.where(is_covered[:, None], columns, np.nan)


def _of_table(file: str, times: Array) -> _Paths:
    with naming_file(file):
        sheet = read_sheet(file, ("time_s", *PATH_COLUMNS))
        names = np.array(sheet.column("mover").cells, str)
        table = np.column_stack([sheet.numbers(name) for name in ("time_s", *PATH_COLUMNS)])
    movers = np.array(list(dict.fromkeys(names)), str)
    states = np.full((len(times), len(movers), 4), np.nan)
    for index, mover in enumerate(movers):
        states[:, index] = _at_times(times, table[names == mover, 0], table[names == mover, 1:])
    return _Paths(file, movers, states, [f"{file}: {note}" for note in sheet.notes])


def _of_flight(given: Any, tracks: Result) -> _Paths:
    """The paths in a flight's file, moved into the frame of the tracks if a log gave those another origin."""
    reading = Reading(cpi="all")
    contents = contents_of(given, reading)
    with contents.resources, naming_file(contents.path):
        cubes = [cube_in(contents, replace(reading, cpi=cpi)) for cpi in chosen_cpis(contents, reading)]
        states = [true_states(cube) for cube in cubes]
        times = np.array([start_time(cube, None) for cube in cubes])
        positions = np.array([stated_platform(cube).get("platform_position", np.full(3, np.nan)) for cube in cubes])
        if states[0] is None or np.isnan(times).any():
            raise StapcovError(
                "it has no true paths. Give a flight of `simulate`, or a CSV file with the columns "
                f"mover,time_s,{','.join(PATH_COLUMNS)}."
            )
    wanted, truth = tracks["scans/time_s"], np.array(states)
    paths = np.full((len(wanted), *truth.shape[1:]), np.nan)
    for mover in range(truth.shape[1]):
        paths[:, mover] = _at_times(wanted, times, truth[:, mover])
    if "origin_latitude" in tracks.attrs:
        paths[..., :2] -= np.nan_to_num(_at_times(wanted[:1], times, positions)[0, :2])
    return _Paths(contents.path, np.arange(truth.shape[1]), paths, [])


def _paths(given: Any, tracks: Result) -> _Paths:
    if isinstance(given, Cube) or (isinstance(given, str) and is_binary(given)):
        paths = _of_flight(given, tracks)
    elif isinstance(given, str):
        paths = _of_table(given, tracks["scans/time_s"])
    else:
        raise UsageError(f"tracks are scored against a flight or a CSV file. Give one of those as {setting('truth')}.")
    if len(paths.movers) and np.isnan(paths.states).all():
        first, last = tracks["scans/time_s"][[0, -1]]
        raise StapcovError(
            f"{paths.source} has no path from {first:.12g} to {last:.12g} s, when {tracks.name} has its CPIs. "
            "Give the truth of the same flight."
        )
    return paths


def track_score_job(settings: ScoreSettings) -> Job:
    tracks = as_result(settings.list)
    if "shard" in tracks.attrs:
        raise StapcovError(f"{tracks.name} is a shard. Join the shards with `stapcov merge` first.")
    paths = _paths(settings.truth, tracks)
    limits = default_limits(tracks) if settings.tolerance is None else Limits(*parse_tolerance(settings.tolerance))
    datasets = scored(tracks, tracks, paths.states, limits)
    movers, dims = datasets["mover"]
    no_mover = "" if paths.movers.dtype.kind == "U" else -1
    mover_names = np.append(paths.movers, no_mover)  # A false track has the mover -1, and so takes the last.
    datasets["mover"] = Labelled(mover_names[movers], dims)
    datasets["time_s"] = Labelled(tracks["scans/time_s"], ("scan",))
    outcomes = datasets.pop("outcome").values

    in_memory = {name: IN_MEMORY for name in ("list", "truth") if not isinstance(getattr(settings, name), str)}
    config = settings.recorded(**in_memory)
    digest = hashlib.sha256(paths.states.tobytes()).hexdigest()
    identity = fingerprint("track-score", config, tracks.attrs["fingerprint"], digest)
    attrs = {"source": printable(tracks.name), "truth": printable(paths.source), "tolerance": str(limits)}
    header = Header("track-score", config, identity, {"outcome": Field(TEXT, dims)}, datasets, attrs)
    work = partial(Part, {"outcome": outcomes}, {})
    tasks = [range(len(outcomes))] if len(outcomes) else []
    return Job(header, tasks, lambda _: work, "rows", warnings=paths.notes)
