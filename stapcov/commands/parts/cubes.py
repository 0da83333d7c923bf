"""Running one job on each of several cubes."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from stapcov.commands.parts.session import Session
from stapcov.cube.cube import Cube
from stapcov.cube.opening import contents_of, cube_in, inherit
from stapcov.results.destination import distinct_stems, writing
from stapcov.results.result import Result
from stapcov.results.tables import Row
from stapcov.running.job import Job
from stapcov.running.reporter import Reporter
from stapcov.settings.commands import CubeSettings
from stapcov.settings.kinds import several
from stapcov.support.errors import InterruptedWork, StapcovError, UsageError, naming_file

S = TypeVar("S", bound=CubeSettings)


class Results(list[Result]):
    """Those of several cubes, in order."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(warning for result in self for warning in result.warnings)

    def table(self) -> list[Row]:
        """The rows of all, one result after another."""
        return [row for result in self for row in result.table()]


def cube_name(given: object) -> str:
    return given if isinstance(given, str) else given.path if isinstance(given, Cube) else "array"


def _folder(settings: CubeSettings, many: bool) -> str | None:
    """The folder that collects the results, if there is one. It is made here."""
    if many and settings.plot is not None:
        raise UsageError("--plot draws one result, and there are several. Plot each afterwards.")
    output = None if settings.output is None else os.fspath(settings.output)
    if output is None or not (many or output.endswith("/")):
        return None
    if output.lower().endswith((".h5", ".csv")) and not os.path.isdir(output):
        raise UsageError(f"with several results -o is a folder, and {output} looks like a file. Name a folder.")
    with writing(Path(output)):
        os.makedirs(output or ".", exist_ok=True)
    return output or "."


def for_each_cube(settings: S, reporter: Reporter, make_job: Callable[[S, Cube], Job]) -> Result | Any:
    """The Result of one cube, or the Results of several. The reporter decides whether a bad one stops the rest."""
    named = several(settings.cube)
    cubes = list({os.path.abspath(each) if isinstance(each, str) else id(each): each for each in named}.values())
    results, failures = Results(), 0
    with Session(settings, reporter) as session:
        folder = _folder(settings, len(named) > 1)
        for given, stem in zip(cubes, distinct_stems([cube_name(each) for each in cubes]), strict=True):
            try:
                contents, own = contents_of(given), inherit(settings, given)
                with contents.resources, naming_file(contents.path):
                    session.announce(cube := cube_in(contents, own))
                    results.append(session.run(make_job(own, cube), stem, cube, folder))
            except StapcovError as error:
                if len(cubes) == 1 or isinstance(error, InterruptedWork):
                    raise
                reporter.failed(error)
                failures += 1
    if failures:
        reporter.tell(f"{failures} of {len(cubes)} cubes failed.")
    return results if len(named) > 1 else results[0]
