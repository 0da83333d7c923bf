"""From the settings to the grid of beams."""

from collections.abc import Sequence

from stapcov.radar.geometry import Geometry
from stapcov.radar.steering import Grid
from stapcov.settings.groups import DEFAULT_AZIMUTH, Cells
from stapcov.support.errors import StapcovError
from stapcov.support.ranges import Values, parse_grid
from stapcov.support.spelling import setting


def require_in_table(geometry: Geometry, azimuth: Sequence[float]) -> None:
    if geometry.table is not None:
        low, high = geometry.table.azimuth[[0, -1]]
        if min(azimuth) < low or max(azimuth) > high:
            raise StapcovError(
                f"{setting('azimuth')} reaches from {min(azimuth):g} to {max(azimuth):g}, and the steering table only "
                f"from {low:g} to {high:g}. Keep within that, or give a wider table."
            )


def grid_from(settings: Cells, geometry: Geometry, step: float = 0.05, usual: Values = DEFAULT_AZIMUTH) -> Grid:
    doppler = parse_grid(settings.doppler or f"-0.5:0.5:{step!r}", setting("doppler"), 0.5)
    azimuth = parse_grid(settings.azimuth or usual, setting("azimuth"), 180)
    if geometry.table is not None and settings.azimuth is None:  # The default, as far as the table goes.
        low, high = geometry.table.azimuth[[0, -1]]
        azimuth = [each for each in azimuth if low <= each <= high] or [(low + high) / 2]
    require_in_table(geometry, azimuth)
    return Grid(geometry, doppler, azimuth)
