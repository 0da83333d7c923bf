"""From the settings to the grid of beams."""

from collections.abc import Sequence

from stapcov.radar.steering import Grid
from stapcov.settings.groups import Cells
from stapcov.support.ranges import parse_grid


def grid_from(
    settings: Cells, channels: Sequence[int], pulses: Sequence[int], spacing: float, step: float = 0.05
) -> Grid:
    doppler = parse_grid(settings.doppler or f"-0.5:0.5:{step!r}", "--doppler", 0.5)
    return Grid(channels, pulses, spacing, doppler, parse_grid(settings.azimuth, "--azimuth", 180))
