"""What all panels share. Lines differ in dash and marker, and maps rise in lightness, to read in grey."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stapcov.radar.geometry import Geometry
from stapcov.results.result import Result
from stapcov.support.errors import StapcovError
from stapcov.support.linalg import Array
from stapcov.support.ranges import describe_indices
from stapcov.support.spelling import setting

DOPPLER = "Normalised Doppler (cycles/pulse)"
AZIMUTH = "Azimuth (degrees)"
RANGE = "Range (bins)"
OUTCOME_STYLES: dict[str, dict[str, Any]] = {
    "found": {"marker": "o", "s": 90, "edgecolors": "#009e73", "facecolors": "none", "linewidths": 1.1},
    "missed": {"marker": "s", "s": 90, "edgecolors": "#0072b2", "facecolors": "none", "linewidths": 1.1},
    "false": {"marker": "^", "s": 90, "edgecolors": "#d55e00", "facecolors": "none", "linewidths": 1.1},
}
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#7f7f7f", "#e69f00")
_LATIN_TO_CYRILLIC = 0x530  # The letters that matplotlib's own font is sure to have.
_MARKERS = "os^DvPX"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


@dataclass(frozen=True)
class View:
    """A result, and the range bin, K or cell that the user wants to see of it."""

    result: Result
    range_bin: int | None = None
    K: int | None = None
    radar: Geometry | None = None
    doppler: float | None = None
    azimuth: float | None = None

    @property
    def geometry(self) -> Geometry:
        """The result's own, unless the user has described the radar anew."""
        return self.radar or Geometry.of(self.result.attrs, self.result)

    def row(self, name: str, default: int) -> int:
        """Where the wanted value lies on the axis `name`."""
        wanted = getattr(self, name)
        if wanted is None:
            return default
        values = self.result[name].tolist()
        if wanted not in values:
            raise StapcovError(f"{setting(name, wanted)} is not in the result. Choose from {describe_indices(values)}.")
        return values.index(wanted)


# Draws on matplotlib Axes.
Panel = Callable[[Any, View], None]


def line_style(index: int, points: int) -> dict[str, Any]:
    """The style of the curve `index`. Its markers are staggered against those of the others."""
    every = max(1, points // 14)
    colour = _COLOURS[index % len(_COLOURS)]
    dashes = _DASHES[index % len(_DASHES)]
    marker = _MARKERS[index % len(_MARKERS)]
    return {
        "color": colour,
        "linestyle": dashes,
        "marker": marker,
        "markevery": (index % every, every),
        "markersize": 4.5,
        "markerfacecolor": "white",
        "linewidth": 1.3,
    }


def plain_text(name: str) -> str:
    """A user's name, so that matplotlib shows it as it is: not hidden, not as mathematics, and not as boxes."""
    shown = "".join(letter if ord(letter) < _LATIN_TO_CYRILLIC else f"[U+{ord(letter):04X}]" for letter in name)
    return "\N{ZERO WIDTH SPACE}" * shown.startswith("_") + shown.replace("$", r"\$")


def edges(centres: Array) -> Array:
    if len(centres) == 1:
        return centres + np.array([-1, 1]) * (0.5 if centres.dtype.kind == "i" else 0.025)
    middles = (centres[1:] + centres[:-1]) / 2
    first = 2 * centres[0] - middles[0]
    last = 2 * centres[-1] - middles[-1]
    return np.r_[first, middles, last]


def heat_map(axes: Any, x: Array, y: Array, values_db: Array, label: str, span_db: float) -> None:
    """`values_db` is (y, x). The colours cover at most `span_db` below the peak."""
    finite = values_db[np.isfinite(values_db)]
    top = finite.max() if finite.size else 0.0
    bottom = max(top - span_db, finite.min(initial=top))
    mesh = axes.pcolormesh(edges(x), edges(y), np.maximum(values_db, bottom), cmap="viridis", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label)
    axes.grid(False)
