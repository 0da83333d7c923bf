"""Arrays as the examination's tests take them."""

import stapcov
from stapcov.detection.plane import Plane
from stapcov.detection.response import RangeResponse
from stapcov.detection.types import Stretch
from stapcov.radar.geometry import Geometry
from stapcov.sliding.examining import examine_cube


def as_stretch(cube, **geometry):
    """A whole cube, of channels half a wavelength apart unless `geometry` says otherwise."""
    channels, pulses, bins = cube.shape
    plane = Plane(Geometry(range(channels), range(pulses), 0.5, **geometry))
    return Stretch(cube.reshape(-1, bins), 0, range(bins), plane, RangeResponse())


def examination_of(cube, **options):
    """What `targets` would find in an array, without the search."""
    with stapcov.open_cube(cube, **options) as opened:
        return examine_cube(opened, Geometry(opened.channels, opened.pulses, 0.5))


def kinds_found(cube, **options):
    return [finding.kind for finding in examination_of(cube, **options).findings]


def warnings_given(cube, **options):
    return [str(finding) for finding in examination_of(cube, **options).findings if finding.is_defect]
