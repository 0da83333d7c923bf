"""The settings of `score`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from stapcov.settings.base import flag
from stapcov.settings.groups import Output
from stapcov.settings.kinds import A_CUBE, FILE, RESULT, ROWS, TOLERANCE, Cube, FileName, Result
from stapcov.support.errors import UsageError
from stapcov.support.ranges import Values


@dataclass(frozen=True)
class ScoreSettings(Output):
    """Pair a list with a truth: found, missed and false.

    LIST is a result of targets, or a CSV file with the columns range_bin, doppler and azimuth.
    It may also be a result of track. The truth is then a simulated flight or a CSV file of paths, and
    --tolerance is METRES_IN_RANGE,METRES_IN_PLACE,RADIAL_MPS.

    Example:
      stapcov score cube.targets.h5 --truth movers.csv
    """

    command = "score"

    list: FileName | Result | Sequence[Any] | None = flag(
        None, RESULT | ROWS, "argument", "A Result, its file, a CSV file, or rows.", is_path=True
    )
    _: KW_ONLY
    truth: FileName | Cube | Sequence[Any] | None = flag(
        None,
        FILE | A_CUBE | ROWS,
        "scoring",
        "A CSV file of the movers, or a cube with a truth.",
        metavar="CUBE|CSV",
        is_path=True,
    )
    tolerance: Values | None = flag(
        None,
        TOLERANCE,
        "scoring",
        "How far a row may lie from its mover.",
        unset="1 bin and 0.75 cells where the radar is known, else 1,0.02,5",
    )

    def check(self) -> None:
        if self.list is None or self.truth is None:
            raise UsageError("score needs a list and a truth, as in `stapcov score list.csv --truth movers.csv`.")
