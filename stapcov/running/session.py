"""What the commands that give results share: from their settings and a job to a finished, reported result."""

import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Self

from stapcov.cube.cube import Cube, skipped_bins
from stapcov.cube.formats.files import split_reference
from stapcov.cube.opening import check_reading
from stapcov.results.destination import OverwriteRules, other_source, result_path
from stapcov.results.formats import format_of
from stapcov.results.result import Result
from stapcov.running.executors import Executor
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.running.runner import run_in_memory, run_to_file
from stapcov.settings.base import flags_of
from stapcov.settings.groups import Output, Reading, Spread, Writing
from stapcov.settings.kinds import several
from stapcov.support.errors import STANDARD_INPUT, StapcovError, UsageError
from stapcov.support.machine import blas_threads
from stapcov.support.spelling import setting


def overwrite_rules(settings: Writing, reporter: Reporter) -> OverwriteRules:
    """Every file that the settings name as an input is safe from the outputs."""
    files = list(reporter.inputs)
    for name, _, declared in flags_of(settings):
        for value in several(getattr(settings, name)) if declared.group != "output" else ():
            named = value.origin.file if isinstance(value, Cube) else value.path if isinstance(value, Result) else value
            if isinstance(named, str | Path):
                piped = named == STANDARD_INPUT and not sys.stdin.isatty()  # As in `- < cube.h5`.
                files.append("/dev/stdin" if piped else split_reference(str(named))[0])
    return OverwriteRules(files, settings.force)


def _check_figure(path: Path, rules: OverwriteRules) -> None:
    from stapcov.plots.figures import check_figure  # It loads the figures of every command, and few runs draw one.

    check_figure(path, rules)


def _write_figure(result: Result, path: Path) -> None:
    from stapcov.plots.figures import draw, write_figure
    from stapcov.plots.panels import View

    write_figure(draw(View(result)), path)


class Session:
    """Holds the pool or the cluster while a command runs its jobs."""

    def __init__(self, settings: Output, reporter: Reporter) -> None:
        self.settings, self.reporter = settings, reporter
        self._spread = settings if isinstance(settings, Spread) else Spread()
        self._rules = overwrite_rules(settings, reporter)
        self._stack, self._reported = ExitStack(), len(reporter.warnings)
        if isinstance(settings, Reading):
            check_reading(settings)
        for doubt in settings.doubts():
            reporter.warn(doubt)
        if self._spread.resume and settings.output is None:
            raise UsageError(
                f"{setting('resume', True)} needs {setting('output')}, where the earlier work lies. Give both."
            )
        if settings.plot is not None:
            _check_figure(Path(settings.plot), self._rules)

    def __enter__(self) -> Self:
        workers, scheduler = self._spread.workers or 1, self._spread.scheduler
        executor = Executor(
            workers if isinstance(workers, int) else None, str(scheduler) if scheduler else None, self.reporter.tell
        )
        self._executor = self._stack.enter_context(executor)
        self._stack.enter_context(blas_threads(1))  # Threads would round differently from run to run.
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _destination(self, output: str, name: str, cube: Cube | None) -> Path:
        path = result_path(output, name)
        if cube is None or cube.origin.file is None or self.settings.force:
            return path
        other, same_file = other_source(path, cube.origin.file, cube.origin.source.cpi[0])
        if other and (same_file or path == Path(output, name)):
            if output and not same_file:  # A folder is for collecting results.
                raise StapcovError(
                    f"{path} is the result of {other}. "
                    f"Name a file with {setting('output')}, or give {setting('force', True)}."
                )
            self.reporter.warn(f"{path} is the result of {other}, and is being replaced.")
        return path

    def run(
        self,
        job: Job,
        stem: str | None = None,
        cube: Cube | None = None,
        folder: str | None = None,
        labels: Mapping[str, object] | None = None,
    ) -> Result:
        """Carry out a job, draw its figure and describe it.

        `stem` is that of the result's default name, and `labels` are further columns for standard output.
        """
        settings, shard = self.settings, self._spread.shard and str(self._spread.shard)
        name = ".".join(filter(None, [stem, settings.command, shard and f"shard-{shard.replace('/', '-of-')}", "h5"]))
        self._rules = replace(self._rules, inputs=[*self._rules.inputs, *job.inputs])
        if settings.plot is not None:
            _check_figure(Path(settings.plot), self._rules)
        self.reporter.labels = labels or {}
        if settings.output is None:
            result, written = run_in_memory(job, self._executor, self.reporter, shard), []
        else:
            path = self._destination(folder or os.fspath(settings.output), name, cube)
            result = run_to_file(job, path, self._rules, self._executor, self.reporter, shard, self._spread.resume)
            written = [path, *(path.with_suffix(suffix) for suffix in format_of(result.command).tables)]
        if cube is not None and (skipped := skipped_bins(cube)):
            self.reporter.warn(skipped)
        for doubt in format_of(result.command).doubts(result):
            self.reporter.warn(doubt)
        if settings.plot is not None:
            _write_figure(result, Path(settings.plot))
            written.append(Path(settings.plot))
        result.warnings = tuple(self.reporter.warnings[self._reported :])
        result.inputs, result.file_name, self._reported = tuple(self._rules.inputs), name, len(self.reporter.warnings)
        self.reporter.summary(_summary(job, result, cube, written))
        return result

    @contextmanager
    def reading(self, cube: Cube) -> Iterator[None]:
        """Report the doubts about a cube, keep its files safe, and let an error say which bins were skipped."""
        self._rules = replace(self._rules, inputs=[*self._rules.inputs, *cube.origin.inputs])
        for warning in cube.warnings:
            self.reporter.warn(f"{cube.path}: {warning}")
        for choice in cube.origin.choices:
            self.reporter.note(f"{cube.path}: {choice}.")
        try:
            yield
        except StapcovError as error:
            error.args = (f"{error} {skipped_bins(cube)}".rstrip(),)
            raise


def _summary(job: Job, result: Result, cube: Cube | None, written: Sequence[Path]) -> Iterator[tuple[str, str]]:
    if cube is not None:
        yield "Cube", f"{cube.path}: {cube}"
    yield from format_of(result.command).describe(result)
    yield from job.remarks(result)
    yield "Wrote", ", ".join(map(str, written))
