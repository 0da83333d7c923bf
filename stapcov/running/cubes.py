"""Running one job on each of several cubes or CPIs."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from stapcov.cube.cube import Cube
from stapcov.cube.opening import chosen_cpis, contents_of, cube_in, inherit
from stapcov.results.destination import distinct_stems, writing
from stapcov.results.result import Result
from stapcov.results.tables import Row
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.running.session import Session
from stapcov.settings.commands.cubes import OnCubes
from stapcov.settings.kinds import several
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError, naming_file
from stapcov.support.spelling import setting

S = TypeVar("S", bound=OnCubes)


class Results(list[Result]):
    """The results of several cubes or CPIs, in order."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for result in self for warning in result.warnings)

    def table(self) -> list[Row]:
        """The rows of all, one result after another, each with its ``cpi``."""
        return [{**row, "cpi": result.config["cpi"]} for result in self for row in result.table()]

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> list[Path]:
        """Write the files of each into a folder, under the names that the command would have given them."""
        with writing(Path(folder)):
            os.makedirs(folder, exist_ok=True)
        return [result.save(folder, force=force) for result in self]


def cube_name(given: object) -> str:
    return given if isinstance(given, str) else given.path if isinstance(given, Cube) else "array"


def _folder(settings: OnCubes, many: bool) -> str | None:
    """The folder that collects the results, if there is one. It is made here."""
    if many and settings.plot is not None:
        raise UsageError(f"{setting('plot')} draws one result, and there are several. Plot each afterwards.")
    output = None if settings.output is None else os.fspath(settings.output)
    if output is None or not (many or output.endswith("/")):
        return None
    if output.lower().endswith((".h5", ".csv")) and not os.path.isdir(output):
        raise UsageError(
            f"with several results {setting('output')} is a folder, and {output} looks like a file. Name a folder."
        )
    with writing(Path(output)):
        os.makedirs(output or ".", exist_ok=True)
    return output or "."


def for_each_cube(settings: S, reporter: Reporter, make_job: Callable[[S, Cube], Job]) -> Result | Any:
    """The Result of one cube, or the Results of several. The reporter decides whether a bad one stops the rest."""
    named = several(settings.cube)
    cubes = list({os.path.abspath(each) if isinstance(each, str) else id(each): each for each in named}.values())
    by_cpi = isinstance(settings.cpi, str)
    many, results, failures = by_cpi or len(named) > 1, Results(), []

    @contextmanager
    def going_on() -> Iterator[None]:
        try:
            yield
        except StapcovError as error:
            if not many or isinstance(error, InterruptedWork):
                raise
            reporter.failed(error)
            failures.append(error)

    with Session(settings, reporter) as session:
        folder = _folder(settings, many)
        for given, stem in zip(cubes, distinct_stems([cube_name(each) for each in cubes]), strict=True):
            with going_on(), ExitStack() as stack:
                for_the_cube = inherit(settings, given)
                contents = contents_of(given, for_the_cube)
                stack.push(contents.resources)
                for cpi in chosen_cpis(contents, for_the_cube):
                    with going_on(), naming_file(contents.path), _naming_cpi(cpi if by_cpi else None):
                        for_the_cpi = replace(for_the_cube, cpi=cpi)
                        cube = cube_in(contents, for_the_cpi)
                        with session.reading(cube):
                            job = make_job(for_the_cpi, cube)
                            labels = {"cpi": cpi} if by_cpi else {}
                            name = f"{stem}.cpi-{cpi}" if by_cpi else stem
                            results.append(session.run(job, name, cube, folder, labels))
    if failures and len(failures) + len(results) > 1:
        reporter.tell(f"{len(failures)} of {len(failures) + len(results)} cubes failed.")
    return results if many else results[0]


def on_cube_if_any(settings: S, reporter: Reporter, make_job: Callable[[S, Cube | None], Job]) -> Result | Any:
    """For a command that can do with a scene instead."""
    if settings.cube is not None:
        return for_each_cube(settings, reporter, make_job)
    with Session(settings, reporter) as session:
        return session.run(make_job(settings, None))


@contextmanager
def _naming_cpi(cpi: int | None) -> Iterator[None]:
    try:
        yield
    except StapcovError as error:
        error.args = (f"{error} (CPI {cpi})",) if cpi is not None else error.args
        raise
