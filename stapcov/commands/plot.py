"""`plot`: the figure of a result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stapcov.cube.cube import Cube
from stapcov.estimators.fitting.estimate import Estimate
from stapcov.plots.figures import check_figure, draw, draw_on, write_figure
from stapcov.plots.panels import View
from stapcov.plots.subjects import of_cube, of_estimate
from stapcov.radar.description import Stated, describe_radar, radar_of
from stapcov.radar.geometry import Geometry
from stapcov.results.result import Result, as_result
from stapcov.running.reporter import Reporter
from stapcov.running.session import overwrite_rules
from stapcov.settings.base import flags_of
from stapcov.settings.commands.plot import PlotSettings
from stapcov.settings.groups import Radar
from stapcov.settings.python import keywords_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _radar(settings: PlotSettings, result: Result) -> Geometry | None:
    """The result's geometry with the radar flags applied, if any are given."""
    if result.command in ("bound", "track", "track-score") or all(
        getattr(settings, name) is None for name, _, _ in flags_of(Radar)
    ):
        return None
    own = Geometry.of(result.attrs, result)
    values = {**own.attrs(), "positions": own.positions, "pulse_times": own.pulse_times}
    values["steering"] = own.table and (own.table.vectors, own.table.azimuth)
    shape = max(own.channels) + 1, max(own.pulses) + 1
    known = {name: value for name, value in values.items() if value is not None}
    return describe_radar(settings, Stated(shape, own.channels, own.pulses, own.channel_spacing, known), None).geometry


def run(settings: PlotSettings, reporter: Reporter) -> "Figure":
    path = None
    if settings.output is not None:
        path = Path(os.fspath(settings.output) or f"{Path(str(settings.result)).stem}.png")
        check_figure(path, overwrite_rules(settings, reporter))
    given: Any = settings.result
    if isinstance(given, Cube):
        result, radar = of_cube(given, radar_of(settings, given)), None
    else:
        result = of_estimate(given) if isinstance(given, Estimate) else as_result(given)
        radar = _radar(settings, result)
    view = View(result, settings.range_bin, settings.K, radar, settings.doppler, settings.azimuth)
    figure = draw(view, settings.figure) if settings.ax is None else draw_on(settings.ax, view, settings.figure)
    if path is not None:
        write_figure(figure, path)
        reporter.summary([("Wrote", str(path))])
    return figure


@keywords_of(PlotSettings)
def plot(settings: PlotSettings) -> "Figure":
    """Draw a Result, a Cube or an Estimate, or one panel of it, and return the matplotlib Figure.

    Example:
        >>> result = stapcov.sweep(K=[8, 16], trials=2, pulses="0:4")
        >>> stapcov.plot(result, figure="K").axes[0].get_ylabel()
        'Normalised SCNR (dB)'
    """
    return run(settings, Reporter())
