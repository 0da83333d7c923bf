"""What the commands that write results share: from their options to a finished, reported run."""

import os
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from stapcov.cli.config import Options, recorded
from stapcov.cli.console import Console
from stapcov.cli.options import READING
from stapcov.commands.parts.sliding import Windows
from stapcov.cube.cube import Cube
from stapcov.cube.formats.files import split_reference
from stapcov.cube.opening import open_cube
from stapcov.cube.source import parse_axes
from stapcov.estimators.registry import configure
from stapcov.plots.figures import check_figure, draw
from stapcov.plots.panels import View
from stapcov.radar.scenes.scene import Scene, resolve_scene
from stapcov.radar.steering import Grid
from stapcov.results.destination import OverwriteRules, distinct_stems, other_source, result_path, writing
from stapcov.results.formats import FORMATS
from stapcov.results.result import Result
from stapcov.running.executors import Executor
from stapcov.running.job import Job
from stapcov.running.runner import run
from stapcov.support.errors import STANDARD_INPUT, InterruptedWork, StapcovError, UsageError, naming_file
from stapcov.support.ranges import parse_grid, parse_indices


def rules_for(options: Options, *more_inputs: str) -> OverwriteRules:
    """Every file that the options name as an input is safe from the outputs."""
    named = [options.get(key) for key in ("config", "scene", "truth", "compress", "convolve")]
    files = [split_reference(name)[0] for name in named if isinstance(name, str)]
    piped = "/dev/stdin" if STANDARD_INPUT in more_inputs and not sys.stdin.isatty() else ""  # As in `- < cube.h5`.
    return OverwriteRules([*files, *more_inputs, piped], options["force"])


def scene_from(options: Options) -> Scene:
    return resolve_scene(options["scene"])


def grid_from(
    options: Options, channels: Sequence[int], pulses: Sequence[int], spacing: float, step: float = 0.05
) -> Grid:
    doppler = parse_grid(options["doppler"] or f"-0.5:0.5:{step!r}", "--doppler", 0.5)
    return Grid(channels, pulses, spacing, doppler, parse_grid(options["azimuth"], "--azimuth", 180))


def _check_syntax(options: Options) -> None:
    """Refuse once, and before any file is read, what would be wrong for every cube."""
    for key in ("channels", "pulses", "range_bin"):
        if isinstance(options.get(key), str):
            parse_indices(options[key], f"--{key.replace('_', '-')}")
    if options.get("axes") is not None:
        parse_axes(options["axes"])
    if "azimuth" in options:
        grid_from(options, (), (), 0)
    if options.get("workers") and options.get("scheduler"):
        raise UsageError("--workers and --scheduler both say where to run. Give one.")


def describe_cube(cube: Cube) -> str:
    channels, pulses, range_bins = cube.shape
    return f"{cube.name}, {channels} channels x {pulses} pulses x {range_bins} range bins"


class Session:
    def __init__(self, command: str, options: Options, inputs: Sequence[str] = ()) -> None:
        self.command, self.options = command, options
        self.console = Console(options["format"], options["quiet"])
        self.rules = rules_for(options, *inputs)
        self._stack = ExitStack()
        _check_syntax(options)
        if options["plot"] is not None:
            check_figure(Path(options["plot"]), self.rules)

    def __enter__(self) -> Self:
        where = self.options.get("workers", 1), self.options.get("scheduler")
        self._executor = self._stack.enter_context(Executor(*where, self.console.tell))
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def default_name(self, stem: str | None) -> str:
        shard = self.options.get("shard")
        return ".".join(filter(None, [stem, self.command, shard and "shard-{}-of-{}".format(*shard), "h5"]))

    def open_cube(self, path: str) -> Cube:
        cube = open_cube(path, **{key: self.options[key] for key in READING})
        for warning in cube.warnings:
            self.console.warn(f"{path}: {warning}")
        return cube

    def run(self, job: Job, stem: str | None = None, cube: Cube | None = None, folder: str | None = None) -> Result:
        """Carry out a job, draw its figure and describe it. `stem` is that of the result's default name."""
        options, kind = self.options, FORMATS[job.header.command]
        output, name = folder or options["output"], self.default_name(stem)
        path = result_path(output, name)
        if (
            cube
            and path == Path(output or "", name)
            and not options["force"]
            and (other := other_source(path, cube.path))
        ):
            if output is not None:  # A folder is for collecting results.
                raise StapcovError(
                    f"{path} is the result of another cube, {other}. Name a file with -o, or give --force."
                )
            self.console.warn(f"{path} is the result of another cube, {other}, and is being replaced.")
        result = run(
            job,
            path,
            self.rules,
            self._executor,
            self.console,
            options.get("shard"),
            bool(options.get("resume")),
        )
        written = [path, *(path.with_suffix(suffix) for suffix in kind.tables)]
        if options["plot"] is not None:
            draw(View(result), Path(options["plot"]))
            written.append(Path(options["plot"]))
        if not options["quiet"]:
            source = [("Cube", f"{cube.path}: {describe_cube(cube)}")] if cube else []
            self.console.summary([*source, *kind.describe(result), ("Wrote", ", ".join(map(str, written)))])
        return result


def for_each_cube(command: str, options: Options, make_job: Callable[[Windows, Options], Job]) -> int:
    """Run a sliding-window job on each cube. A bad cube is reported, and the others go on."""
    paths = list({os.path.abspath(path): path for path in options["cube"]}.values())
    if not paths:
        raise UsageError(f"no cube is named. Give its file, as in `stapcov {command} cube.h5`, or '-' for a pipe.")
    estimator, folder = configure(options["estimator"]), None
    if len(options["cube"]) > 1:
        folder = options["output"] or "."
        if options["plot"] is not None:
            raise UsageError("--plot draws one result, and there are several cubes. Use `stapcov plot` afterwards.")
        if folder.lower().endswith((".h5", ".csv")) and not os.path.isdir(folder):
            raise UsageError(f"with several cubes -o is a folder, and {folder} looks like a file. Name a folder.")
    failures = 0
    with Session(command, options, paths) as session:
        if folder or (options["output"] or "").endswith("/"):
            with writing(Path(folder or options["output"])):
                os.makedirs(folder or options["output"], exist_ok=True)
        for path, stem in zip(paths, distinct_stems(paths), strict=True):
            try:
                with session.open_cube(path) as cube, naming_file(path):
                    windows = Windows(cube, estimator, options["range_bin"], options["K"], options["guard"])
                    session.run(make_job(windows, recorded(options, cube=path, K=windows.K)), stem, cube, folder)
            except StapcovError as error:
                if len(paths) == 1 or isinstance(error, InterruptedWork):
                    raise
                session.console.error(str(error), error)
                failures += 1
        if failures:
            session.console.tell(f"{failures} of {len(paths)} cubes failed.")
    return int(failures > 0)
