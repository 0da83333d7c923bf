"""The settings of `inject`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real

from stapcov.settings.base import flag, same_as
from stapcov.settings.commands.cubes import CUBE_HELP
from stapcov.settings.commands.simulate import SimulateSettings
from stapcov.settings.groups import Radar, Reading, Working
from stapcov.settings.kinds import CUBE, FILE, MOVER, Array, Cube, FileName
from stapcov.support.errors import UsageError
from stapcov.support.options import POSITIVE


@dataclass(frozen=True)
class InjectSettings(Working, Reading, Radar):
    """Add movers to a cube, and list them in its truth.

    SNR_DB is the echo's power, summed over channels and pulses, over the noise power of one sample. With
    --compress the cube written is the compressed one, and the SNR is that after compression.

    Example:
      stapcov inject cube.h5 --mover 120,0.3,0,20 --mover 300,-0.1,2,25 -o busy.h5
    """

    command = "inject"

    cube: FileName | Cube | Array | None = flag(None, CUBE, "argument", CUBE_HELP, is_path=True)
    _: KW_ONLY
    mover: str | Sequence[float] | Sequence[str | Sequence[float]] | None = flag(
        None, MOVER, "scene", "One mover. Give it again for more.", repeats=True
    )
    movers: FileName | None = flag(
        None, FILE, "scene", "A file with columns range_bin, doppler, azimuth and snr_db.", metavar="CSV", is_path=True
    )
    noise_power: float | None = flag(
        None, POSITIVE, "scene", "Of one sample (not in dB).", metavar="POWER", unset="the file's, else an estimate"
    )
    output: FileName | None = same_as(SimulateSettings, "output", unset="<cube stem>.inject.h5")

    def __post_init__(self) -> None:
        if isinstance(self.mover, list | tuple) and all(isinstance(each, Real) for each in self.mover):
            object.__setattr__(self, "mover", [self.mover] if self.mover else None)  # The four numbers of one.
        super().__post_init__()

    def check(self) -> None:
        super().check()
        if self.cube is None or not (self.mover or self.movers):
            raise UsageError("inject needs a cube and a mover, as in `stapcov inject cube.h5 --mover 120,0.3,0,20`.")
