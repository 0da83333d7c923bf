"""Choosing a result's panels, and writing the figure whole."""

import math
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from stapcov.plots.bench import SCORE_PANELS, pd_panels
from stapcov.plots.curves import BOUND_PANELS, LOSS_PANELS, SWEEP_PANELS
from stapcov.plots.detections import DETECT_PANELS
from stapcov.plots.matrices import matrix_panels
from stapcov.plots.panels import Panel, View
from stapcov.plots.targets import TARGET_PANELS
from stapcov.plots.tracks import TRACK_PANELS, TRACK_SCORE_PANELS
from stapcov.results.destination import OverwriteRules, written_whole
from stapcov.results.formats.base import all_rows
from stapcov.results.result import Result
from stapcov.support.constants import CUBE_COMMANDS
from stapcov.support.errors import StapcovError, UsageError, unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Stands in each figure's metadata, so that a later one knows it may replace it.
_CREATOR = "stapcov plot"
_METADATA_KEYS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}
_STYLE = {"axes.grid": True, "grid.color": "0.9", "axes.axisbelow": True, "axes.titlesize": "medium"}


def check_figure(path: Path, rules: OverwriteRules) -> None:
    """Refuse now what would fail after the work."""
    if path.suffix.lower() not in _METADATA_KEYS:
        raise UsageError(f"cannot tell a figure's format from {path}. End its name with .png, .svg or .pdf.")
    _require_matplotlib()
    rules.check(path, lambda existing: _CREATOR.encode() in existing.read_bytes())


def _require_matplotlib() -> None:
    try:
        import_module("matplotlib.figure")
    except ImportError:
        raise StapcovError(
            'figures need matplotlib. Install the extra `plot` (pip install ".[plot]" in a clone of stapcov), '
            "or run `pip install matplotlib`."
        ) from None


def _panels(result: Result) -> dict[str, Panel]:
    if not all_rows(result):
        raise StapcovError(f"{result.name} is a shard with no rows. Merge the shards, and plot that.")
    if "before_db" in result and "kind" not in result:  # A Cube.
        return {"range-doppler": TARGET_PANELS["before"]} | (
            matrix_panels(set(result), 0) if "true_covariance" in result else {}
        )
    if result.command in CUBE_COMMANDS and "true_covariance" not in result:
        raise StapcovError(f"{result.name} is a cube with no one covariance to draw. Use `stapcov targets --plot`.")
    if result.command == "pd":
        return pd_panels(result)[0]
    fixed = {"bound": BOUND_PANELS, "detect": DETECT_PANELS, "targets": TARGET_PANELS, "score": SCORE_PANELS}
    fixed |= {"track": TRACK_PANELS, "track-score": TRACK_SCORE_PANELS}
    fixed["sweep"] = LOSS_PANELS if "look_loss" in result else SWEEP_PANELS
    return fixed.get(result.command) or matrix_panels(set(result), result.shapes.get("range_bin", (0,))[0])


def _chosen(result: Result, name: str | None) -> dict[str, Panel]:
    """The named panel, or all that suit the result."""
    panels = _panels(result)
    if name is not None and name not in panels:
        raise UsageError(unknown("figure for this result:", name, panels))
    wanted: Collection[str] = ("loss", "K") if "loss" in panels else panels.keys() - {"pattern"}
    if result.command == "targets" and result.shapes.get("channel") == (1,):  # One channel measures no azimuth.
        wanted = [panel for panel in wanted if panel != "azimuth"]
    wanted = [name] if name else pd_panels(result)[1] if result.command == "pd" else wanted
    return {name: panel for name, panel in panels.items() if name in wanted}


def draw_on(given: Any, view: View, name: str | None) -> "Figure":
    """On the user's axes: one, or several in any array. They get as many panels as they have room for."""
    panels, places = _chosen(view.result, name), np.ravel(given)
    if view.result.command == "targets" and len(places) < len(panels):
        del panels["before"]  # The one that has no targets.
    for axes, panel in zip(places, panels.values(), strict=False):
        panel(axes, view)
        if axes.get_legend() is None and axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small")
    return places[0].figure


def _arrangement(command: str, panels: Collection[str], is_wide: bool) -> tuple[int, int, tuple[float, float]]:
    """The rows and the columns of panels, and the figure's size in inches."""
    if is_wide:
        return len(panels), 1, (9.0, 0.5 + 2.7 * len(panels))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    if command == "track":
        return rows, columns, (4.6 * columns + 1, 5.0)
    width = 5.0 * columns if columns > 1 else 6.0
    return rows, columns, (width, 4.0 * rows)


def _add_shared_legend(figure: "Figure", characters_an_inch: int, margin: float) -> None:
    """Put one legend under the panels that have none, and make the figure taller by that and a `margin` in inches."""
    entries = (axes.get_legend_handles_labels() for axes in figure.axes if axes.get_legend() is None)
    handles, labels = next((entry for entry in entries if entry[0]), ([], []))
    if not labels:
        return
    entry_characters = max(map(len, labels)) + 6  # With its handle.
    most_columns = max(1, int(characters_an_inch * figure.get_figwidth()) // entry_characters)
    rows = math.ceil(len(labels) / most_columns)
    columns = math.ceil(len(labels) / rows)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False, handlelength=3)
    figure.set_figheight(figure.get_figheight() + margin + 0.22 * rows)


def draw(view: View, name: str | None = None) -> "Figure":
    """A new figure, which needs no display."""
    _require_matplotlib()
    from matplotlib import rc_context

    from stapcov.plots.notebook import NotebookFigure

    panels = _chosen(view.result, name)
    is_wide = view.result.command == "targets" or list(panels) == ["range-doppler"]  # Range is a long axis.
    rows, columns, size = _arrangement(view.result.command, panels, is_wide)
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = NotebookFigure(figsize=size, layout="constrained")
        for index, panel in enumerate(panels.values()):
            panel(figure.add_subplot(rows, columns, index + 1), view)
        _add_shared_legend(figure, characters_an_inch=14 if is_wide else 11, margin=0.3 if "loss" in panels else 0)
    return figure


def write_figure(figure: "Figure", path: Path) -> None:
    suffix = path.suffix.lower()
    with written_whole(path) as scratch:
        figure.savefig(scratch, format=suffix[1:], dpi=150, metadata={_METADATA_KEYS[suffix]: _CREATOR})
