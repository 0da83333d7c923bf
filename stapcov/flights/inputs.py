"""The inputs of `track`: which CPIs they hold, and what each states of itself. No cube is searched here."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from stapcov.cube.cube import Cube
from stapcov.cube.flight import PLATFORM_SIZES, stated_platform, true_states
from stapcov.cube.formats.members import Contents
from stapcov.cube.opening import chosen_cpis, contents_of, cube_in, inherit
from stapcov.cube.stated import start_time
from stapcov.radar.description import radar_of
from stapcov.radar.geometry import Geometry, Units
from stapcov.results.formats.targets import plane_of
from stapcov.results.opening import earlier_attrs
from stapcov.results.result import Result, as_result
from stapcov.running.cubes import cube_name
from stapcov.running.reporter import Reporter
from stapcov.settings.base import flags_of
from stapcov.settings.commands.targets import TargetsSettings
from stapcov.settings.commands.track import TrackSettings
from stapcov.settings.kinds import several
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import STANDARD_INPUT, StapcovError, UsageError, naming_file
from stapcov.support.linalg import Array
from stapcov.support.spelling import setting


@dataclass(frozen=True)
class Cpi:
    """One CPI of a flight, as far as it is known before its search.

    Attributes:
        input: Which of the inputs holds it, and `name` what messages call that.
        source, number: The cube that it comes from, and which CPI of that it is.
        time: In seconds, or NaN if none is stated.
        platform: What is stated of it, by the names of `PLATFORM_SIZES`.
        range_bins: How many it has.
        identity: Changes with its content, and `stamp` whenever its file is written.
        truth: (movers, 4): their true places and velocities, if those are known.
    """

    input: int
    name: str
    source: str
    number: int
    time: float
    geometry: Geometry
    platform: dict[str, Array]
    range_bins: int
    identity: str
    stamp: str
    truth: Array | None = None

    def __str__(self) -> str:
        return f"{self.name} (CPI {self.number})"


@dataclass
class ListedCpis:
    """The CPIs of all inputs, in the order given; the inputs that could not be read; and the other files read."""

    cpis: list[Cpi] = field(default_factory=list)
    damaged: dict[int, StapcovError] = field(default_factory=dict)
    files: list[str] = field(default_factory=list)


def _distinct(named: list[Any]) -> list[Any]:
    """Keep each input once. A pattern such as ``lists/*`` also names each result's CSV, which is left out."""
    by_identity = {os.path.abspath(given) if isinstance(given, str) else id(given): given for given in named}
    result_files = [key for key in by_identity if isinstance(key, str) and key.endswith(".h5")]
    their_tables = {file.removesuffix(".h5") + ".csv" for file in result_files}
    return [given for key, given in by_identity.items() if key not in their_tables]


def _command_of(given: Any) -> str:
    """The command whose result this is, or '' for a cube."""
    if isinstance(given, Result):
        command = given.command
    elif isinstance(given, str):
        command = earlier_attrs(Path(given)).get("format", "").removeprefix("stapcov-")
    else:
        command = ""
    return "" if command in CUBE_COMMANDS else command


def _require_usable(given: Any) -> None:
    """Refuse an input that is sound, and of the wrong kind. It must not pass for a damaged one."""
    if isinstance(given, str) and given.lower().endswith(".csv"):
        raise UsageError(
            f"{given} is a table. Give the .h5 file of `targets`; a navigation log goes with {setting('platform')}."
        )
    command = _command_of(given)
    if command not in ("", "targets"):
        raise UsageError(f"{as_result(given).name} is a result of {command}. Give cubes, or results of `targets`.")
    if command and "shard" in as_result(given).attrs:
        raise UsageError(f"{as_result(given).name} is a shard. Join the shards with `stapcov merge` first.")


class Inputs:
    """Opens the inputs, and keeps only the latest open, so that memory does not grow with their number."""

    def __init__(self, settings: TrackSettings, reporter: Reporter) -> None:
        self._settings, self.reporter = settings, reporter
        self.given = _distinct(list(several(settings.cube)))
        for given in self.given:
            _require_usable(given)
        self.is_list = [bool(_command_of(given)) for given in self.given]
        self._open: dict[int, Contents] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as stack:
            for contents in self._open.values():
                stack.push(contents.resources)

    def name(self, index: int) -> str:
        given = self.given[index]
        return given.name if isinstance(given, Result) else cube_name(given)

    @property
    def stem(self) -> str | None:
        """The stem of the result's default name: that of a lone file."""
        given = self.given[0]
        if len(self.given) > 1 or not isinstance(given, str):
            return None
        return "stdin" if given == STANDARD_INPUT else Path(given).stem

    def _contents(self, index: int) -> Contents:
        if index not in self._open:
            # Only a file has a stamp, and only a file can be opened again: a pipe stays open.
            for other in [other for other, contents in self._open.items() if contents.stamp]:
                self._open.pop(other).resources.close()
            contents = contents_of(self.given[index], inherit(self._settings, self.given[index]))
            contents.digest = cache(contents.digest)  # That of an array reads all its CPIs.
            self._open[index] = contents
        return self._open[index]

    def cube(self, index: int, number: int | None) -> tuple[TargetsSettings, Cube]:
        """One CPI of an input that is a cube, and the settings that it is searched with."""
        inherited = inherit(self._settings, self.given[index])
        flags: dict[str, Any] = {name: getattr(inherited, name) for name, _, _ in flags_of(TargetsSettings)}
        flags.update(cube=self.name(index), cpi=number)
        if inherited.add_noise is not None:  # The same noise in every file would give the same false rows: a track.
            flags["seed"] += index
        settings = TargetsSettings(**flags)
        return settings, cube_in(self._contents(index), settings)

    def _of_cube(self, index: int, listing: ListedCpis) -> Iterator[Cpi]:
        reading = inherit(self._settings, self.given[index])
        if reading.cpi is None:
            reading = replace(reading, cpi="all")
        for number in chosen_cpis(self._contents(index), reading):
            settings, cube = self.cube(index, number)
            radar = radar_of(settings, cube)
            origin = cube.origin
            identity = origin.digest + radar.digest + repr(settings.recorded(cube=None))
            listing.files += [*radar.inputs, *origin.inputs]
            yield Cpi(
                input=index,
                name=self.name(index),
                source=f"input {index}",
                number=origin.source.cpi[0],
                time=start_time(cube, None),
                geometry=radar.geometry,
                platform=stated_platform(cube),
                range_bins=cube.range_bins,
                identity=identity,
                stamp=origin.contents.stamp,
                truth=true_states(cube),
            )

    def _of_list(self, index: int) -> Cpi:
        result = as_result(self.given[index])
        attrs = result.attrs
        geometry = plane_of(result).geometry
        flags = {name: getattr(self._settings, name) for name in Units.__dataclass_fields__}
        given_units = {name: value for name, value in flags.items() if value is not None}
        geometry = replace(geometry, units=replace(geometry.units, **given_units))
        platform = {name: result[f"flight/{name}"] for name in PLATFORM_SIZES if f"flight/{name}" in result}
        return Cpi(
            input=index,
            name=result.name,
            source=result.config.get("cube", attrs["source"]),
            number=attrs["cpi"],
            time=_stated_time(result),
            geometry=geometry,
            platform=platform,
            range_bins=len(result["bin"]),
            identity=attrs["fingerprint"],
            stamp=attrs["input_stamp"],
        )

    def listing(self) -> ListedCpis:
        listing = ListedCpis()
        for index, is_list in enumerate(self.is_list):
            try:
                with naming_file(self.name(index)):
                    listing.cpis += [self._of_list(index)] if is_list else list(self._of_cube(index, listing))
            except UsageError:
                raise
            except StapcovError as error:
                listing.damaged[index] = error
        self._doubt_repeated_noise(listing)
        return listing

    def _doubt_repeated_noise(self, listing: ListedCpis) -> None:
        """Warn if results of `targets` were searched with one and the same draw of added noise."""
        configs = [as_result(self.given[cpi.input]).config for cpi in listing.cpis if self.is_list[cpi.input]]
        draws = [(config.get("seed"), config.get("cpi")) for config in configs if config.get("add_noise")]
        if len(set(draws)) < len(draws):
            self.reporter.warn(
                "Several of these results were searched with the same added noise, whose false rows recur and can "
                f"make false tracks. Give `track` the cubes, or search each with a {setting('seed')} of its own."
            )


def _stated_time(result: Result) -> float:
    """The time of a result of `targets`, or NaN if that only assumed its CPIs to follow without a pause."""
    if "flight/time_s" in result:
        return float(result["flight/time_s"][0])
    # Release 0.3.0 does not say which it was. An assumed time is about a whole number of CPIs, whatever their PRFs.
    time = result.attrs.get("time_s", np.nan)
    assumed = result.attrs["cpi"] * len(result["pulse"]) / result.attrs.get("prf", np.nan)
    looks_assumed = result.attrs["cpi"] > 0 and 0.5 < time / assumed < 2
    return np.nan if looks_assumed else time
