"""The settings of `inspect`."""

from __future__ import annotations

from dataclasses import dataclass

from stapcov.settings.base import flag
from stapcov.settings.groups import Radar, Reading
from stapcov.settings.kinds import FILE, FileName
from stapcov.support.errors import UsageError


@dataclass(frozen=True)
class InspectSettings(Reading, Radar):
    """Say what a file holds, how it is read, and any defects.

    FILE is a cube, a result, or '-' for standard input.

    Example:
      stapcov inspect cube.mat --axes range,channel,pulse
    """

    command = "inspect"

    file: FileName | None = flag(None, FILE, "argument", "A cube or a result.")

    def check(self) -> None:
        super().check()
        if self.file is None:
            raise UsageError("no file is named. Give one, as in `stapcov inspect cube.h5`.")
