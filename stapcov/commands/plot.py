"""`plot`: the figure of a result."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from stapcov.commands.parts.session import overwrite_rules
from stapcov.plots.figures import check_figure, draw, write_figure
from stapcov.plots.panels import View
from stapcov.results.result import as_result
from stapcov.running.reporter import Reporter
from stapcov.settings.commands import PlotSettings
from stapcov.settings.python import keywords_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def run(settings: PlotSettings, reporter: Reporter) -> "Figure":
    path = None
    if settings.output is not None:
        path = Path(os.fspath(settings.output) or f"{Path(str(settings.result)).stem}.png")
        check_figure(path, overwrite_rules(settings, reporter))
    figure = draw(View(as_result(settings.result), settings.range_bin, settings.K), settings.figure)
    if path is not None:
        write_figure(figure, path)
        reporter.summary([("Wrote", str(path))])
    return figure


@keywords_of(PlotSettings)
def plot(settings: PlotSettings) -> "Figure":
    """Draw a result, or one panel of it, as a matplotlib Figure. It needs no display.

    Example:
        >>> result = stapcov.sweep(K=[8, 16], trials=2, pulses="0:4")
        >>> stapcov.plot(result, figure="K").axes[0].get_ylabel()
        'Normalised SCNR (dB)'
    """
    return run(settings, Reporter())
