"""`open_cube`: a datacube for the library's users."""

from contextlib import ExitStack

from stapcov.cube.cube import Cube
from stapcov.cube.opening import contents_of, cube_in, inherit
from stapcov.settings.commands import OpenSettings
from stapcov.settings.python import keywords_of
from stapcov.support.errors import UsageError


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
        return cube
