"""The settings of `merge`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from stapcov.settings.base import flag
from stapcov.settings.groups import Output
from stapcov.settings.kinds import RESULT, FileName, Result, several
from stapcov.support.errors import UsageError


@dataclass(frozen=True)
class MergeSettings(Output):
    """Join the shards of one run into its result.

    SHARDS are their .h5 files, in any order. Gaps, repeats and mixed settings are refused.

    Example:
      stapcov merge cube.estimate.shard-*-of-8.h5 -o whole.h5
    """

    command = "merge"

    shards: Sequence[FileName | Result] = flag(None, RESULT, "argument", "Results, or their files.", repeats=True)

    def check(self) -> None:
        if not several(self.shards):
            raise UsageError("no shard is named. Give their files, as in `stapcov merge part-*.h5 -o whole.h5`.")
