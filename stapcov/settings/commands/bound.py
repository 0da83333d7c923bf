"""The settings of `bound`."""

from __future__ import annotations

from dataclasses import dataclass

from stapcov.settings.base import flag, same_as
from stapcov.settings.groups import Output, Seeded, Trials
from stapcov.settings.kinds import SIZES, grid
from stapcov.support.errors import UsageError
from stapcov.support.options import between, integer
from stapcov.support.ranges import Sizes, Values, parse_grid
from stapcov.support.spelling import setting


@dataclass(frozen=True, kw_only=True)
class BoundSettings(Output, Seeded, Trials):
    """The paper's relative bound against c, for several K.

    Evaluates Theorem 3 on draws from a synthetic banded-plus-spiked matrix with unit noise power.

    Example:
      stapcov bound --K 64,256 --trials 20 --plot bound.png
    """

    command = "bound"

    seed: int = same_as(Seeded, "seed", group="training")
    K: Sizes = flag("64,128,256,512,1024", SIZES, "training", "Snapshots, written as for sweep.")
    p: int = flag(256, integer(1), "scene", "The size of the matrix.")
    spikes: int = flag(25, integer(0), "scene", "Eigenvalues above the noise.")
    bandsize: int = flag(4, integer(0), "scene", "The farthest nonzero subdiagonal.")
    strongest_db: float = flag(10.0, between(0.01, 90), "scene", "The largest spike, over noise.")
    c_db: Values = flag("7:20:1", grid(300), "scoring", "The ceiling c on the eigenvalues, over noise.")

    def check(self) -> None:
        if parse_grid(self.c_db, setting("c_db"), 300)[0] < 0:
            raise UsageError(f"{setting('c_db')} must be at least 0: no eigenvalue lies below the noise power.")
