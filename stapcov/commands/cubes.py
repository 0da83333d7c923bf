"""The Cube that the library's users get, and `open_cube`."""

from contextlib import ExitStack, suppress
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np

from stapcov.cube import cube as internal
from stapcov.cube.formats.files import open_contents
from stapcov.cube.opening import contents_of, cube_in, inherit, stated_chirp
from stapcov.cube.stated import TRUTH, noise_power_of, stored_truth
from stapcov.radar.description import radar_of
from stapcov.results.cubes import write_cube
from stapcov.results.destination import OverwriteRules, result_path
from stapcov.results.header import printable
from stapcov.running.drawing import header_like
from stapcov.running.reporter import Reporter
from stapcov.settings.commands.cubes import OpenSettings
from stapcov.settings.groups import Radar, Reading
from stapcov.settings.python import keywords_of
from stapcov.support.datasets import Labelled
from stapcov.support.errors import StapcovError, UsageError
from stapcov.support.linalg import Array


class Cube(internal.Cube):
    """A datacube, from `open_cube`, `simulate` or `inject`. Close it, or use it in a ``with`` block.

    ``numpy.asarray(cube)`` reads all its samples, as channels × pulses × range bins.

    Attributes:
        channels, pulses: The indices in use.
        range_bins: How many there are.
        channel_spacing: In wavelengths.
        name: What is read from the file.
        notes: How it is read, and why.
        warnings: Doubts about that.
    """

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if copy is False:
            raise ValueError("a Cube's samples must be read, so there is no array without a copy.")
        return np.asarray(self.snapshots().reshape(self.shape), dtype)

    @property
    def truth(self) -> Array:
        """The cube's movers, as records of ``range_bin``, ``doppler``, ``azimuth`` and ``snr_db``. It may be empty."""
        known = stored_truth(self)
        missing = np.full(len(known.get("range_bin", ())), np.nan)
        columns = {name: known.get(name, missing) for name in TRUTH}
        return np.rec.fromarrays(list(columns.values()), [(name, each.dtype) for name, each in columns.items()])

    def save(self, output: str | PathLike[str], *, force: bool = False) -> Path:
        """Write the samples as they are read, with the radar and the truth, and return the path of the HDF5 file.

        `force` lets it replace a file that is not an earlier one of this kind.
        """
        origin, attrs = self.origin, dict[str, Any](description=f"Saved by stapcov from {printable(self.path)}")
        if origin.applied.compress is None and stated_chirp(origin.source):  # A search still has to compress it.
            attrs["compress"] = stated_chirp(origin.source)
        covariance = None
        with suppress(StapcovError):  # Each may not hold after its filters, or never have.
            if noise := noise_power_of(self):
                attrs["noise_power"] = noise
        with suppress(StapcovError):
            covariance = self.true_covariance()
        header = header_like(self, radar_of(Radar(), self).geometry, "cube", {}, stored_truth(self), attrs)
        if covariance is not None:
            header = replace(header, fixed={**header.fixed, "true_covariance": Labelled(covariance, ("row", "column"))})
        path = result_path(fspath(output), "cube.h5")
        OverwriteRules([origin.file or "", *origin.inputs], force).check_result(path, header, ())
        write_cube(path, header, self.shape[0], map(self.snapshots, internal.pieces(self)))
        return path


def as_cube(made: internal.Cube | Path, reporter: Reporter) -> Cube:
    """Hand a new cube to the user, with the warnings of the run that made it."""
    made = cube_in(open_contents(made), Reading()) if isinstance(made, Path) else made
    cube = Cube(made.origin, made.channel_spacing)
    cube.warnings = (*reporter.warnings, *cube.warnings)
    return cube


@keywords_of(OpenSettings)
def open_cube(settings: OpenSettings) -> Cube:
    """Open a datacube: a file in any supported format, or an array of channels × pulses × range bins.

    Nothing is read until it is needed. Convolution comes first, then added noise, then compression.

    Example:
        >>> samples = numpy.ones((500, 16, 4), complex)
        >>> stapcov.open_cube(samples, axes="range,pulse,channel", channels=slice(0, 2)).shape
        (2, 16, 500)
    """
    if settings.path is None:
        raise UsageError("no cube is named. Give a file name or an array.")
    contents = contents_of(settings.path, settings)
    with ExitStack() as on_failure:
        on_failure.push(contents.resources)
        cube = cube_in(contents, inherit(settings, settings.path))
        on_failure.pop_all()
        return Cube(cube.origin, cube.channel_spacing)
