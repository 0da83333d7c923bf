"""Arrays as the examination's tests take them."""

from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Stretch
from stapcov.radar.geometry import Geometry


def as_stretch(cube):
    """A whole cube, of channels half a wavelength apart."""
    channels, pulses, bins = cube.shape
    plane = Plane(Geometry(range(channels), range(pulses), 0.5))
    return Stretch(cube.reshape(-1, bins), 0, range(bins), plane, RangeResponse())
