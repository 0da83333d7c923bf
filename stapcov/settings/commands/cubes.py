"""What the settings of the commands that read cubes share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from stapcov.settings.base import flag, flags_of, same
from stapcov.settings.groups import Output, Radar, Reading, Spread
from stapcov.settings.kinds import CUBE, Array, Cube, FileName, several
from stapcov.support.errors import UsageError
from stapcov.support.spelling import setting

CUBE_HELP = "A file in any supported format, a Cube or an array."
BINS_HELP = "N, A:B[:STEP], a list, or all."
COVARIANCE_HELP = "Whether to store the matrices."


@dataclass(frozen=True)
class OpenSettings(Reading):
    path: FileName | Cube | Array = flag(None, CUBE, "argument", CUBE_HELP)


@dataclass(frozen=True)
class OnCubes(Output, Spread, Reading, Radar):
    """The settings of a command that takes each of its cubes in turn."""

    cube: FileName | Cube | Array | Sequence[FileName] | None = flag(
        None, CUBE, "argument", CUBE_HELP, repeats=True, is_path=True
    )


@dataclass(frozen=True)
class CubeSettings(OnCubes):
    """The settings of a command that cannot do without a cube."""

    def check(self) -> None:
        super().check()
        if not several(self.cube):
            raise UsageError(
                f"no cube is named. Give its file, as in `stapcov {self.command} cube.h5`, or '-' for a pipe."
            )


def require_cube(settings: OnCubes, also_without: Sequence[str]) -> None:
    """Refuse the flags that act on a cube, if there is none."""
    for name, default, declared in flags_of(settings):
        of_a_cube = (declared.group == "reading" and name not in also_without) or name == "range_bin"
        if (
            settings.cube is None
            and of_a_cube
            and not any(same(getattr(settings, name), unset) for unset in (default, 0))
        ):
            raise UsageError(f"{setting(name)} applies to a cube, and none is named. Name one.")
