"""The settings of `export`."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from stapcov.settings.base import flag, same_as
from stapcov.settings.groups import Output, Writing
from stapcov.settings.kinds import INDICES, RESULT, FileName, Result
from stapcov.support.errors import UsageError
from stapcov.support.ranges import Selection


@dataclass(frozen=True)
class ExportSettings(Writing):
    """Write a result as a MAT file for MATLAB and Octave, or tracks as GeoJSON.

    In a MAT file, the names and the order of the axes are those of the result, and indices still count from 0.
    An output that ends in .geojson gets a line for each track.

    Example:
      stapcov export cube.estimate.h5 --range-bin 100:110 -o estimate.mat
    """

    command = "export"

    result: FileName | Result | None = flag(None, RESULT, "argument", "A Result, or its file.")
    _: KW_ONLY
    range_bin: Selection = flag(None, INDICES, "reading", "The range bins to keep.", metavar="BINS", unset="all")
    output: FileName | None = same_as(
        Output,
        "output",
        help="The file to write: .mat, or .geojson for tracks.",
        metavar="OUT.mat",
        unset="<result stem>.mat",
    )

    def check(self) -> None:
        if self.result is None:
            raise UsageError("no result is named. Give its file, as in `stapcov export sweep.h5 -o sweep.mat`.")
