"""Results of `targets`: one row a target, which is stored, and the peaks and maps of each range bin."""

from collections.abc import Iterator

import numpy as np

from stapcov.detection.chain import target_list
from stapcov.detection.metrics import Tolerance, pair
from stapcov.detection.plane import Plane
from stapcov.detection.types import PLACE, Detections, Points, Truth
from stapcov.radar.geometry import IN_UNITS, Geometry, Units
from stapcov.results.formats.base import Format, Table, describe_radar
from stapcov.results.formats.estimate import describe_training, describe_windows
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array
from stapcov.support.spelling import followed_by, setting
from stapcov.support.words import counted

_MEASURED = ["range_bin", "doppler", "azimuth", "snr_db", "margin_db", "loss_db"]
_COLUMNS = ["source", "cpi", *_MEASURED, "kind", *IN_UNITS]


def plane_of(data: Datasets) -> Plane:
    names = {"channel", "pulse", "positions", "pulse_times", "steering", "steering_azimuth", "channel_gains"}
    return Plane(Geometry.of(data.attrs, {name: data.read(name) for name in names & data.shapes.keys()}))


def stored_peaks(data: Datasets) -> Detections:
    present = np.isfinite(data.read("peaks/margin_db"))
    stored = {name[6:]: data.read(name)[present] for name in data.shapes if name.startswith("peaks/")}
    # Shards of release 0.2.0 lack these. It took every pulse for a sinc, and labelled by the loss alone.
    older = {"sidelobes": np.ones(present.sum()), "clutter": stored["loss_db"] < -data.attrs["notch_db"]}
    older |= dict.fromkeys(("epoch", "drift"), np.zeros(present.sum()))
    older["clutter_share"] = np.full(present.sum(), np.nan)  # Those of 0.3.0 lack this too.
    return Detections(data.read("bin")[np.nonzero(present)[0]], **older | stored)


def searched(data: Datasets, truth: Points) -> Array:
    """A mask of the true movers that lie in the bins and the sector of a search. Only those count."""
    outside = (truth.azimuth < data.attrs["azimuth_from"]) | (truth.azimuth > data.attrs["azimuth_to"])
    return np.isin(np.rint(truth.range_bin), data.read("bin")) & ~outside


def _scored(data: Datasets, plane: Plane, rows: Detections) -> dict[str, Labelled]:
    truth = Truth(*(data.read(f"truth/{name}") for name in PLACE))
    inside, movers = np.flatnonzero(searched(data, truth)), np.flatnonzero(rows.clutter == 0)
    pairs = pair(rows[movers], truth[inside], Tolerance(plane=plane))
    of_truth, of_rows = np.full(len(truth), "outside"), np.full(len(rows), "clutter")
    of_truth[inside], of_rows[movers] = "missed", "false"
    of_truth[inside[pairs.movers]] = of_rows[movers[pairs.rows]] = "found"
    return {"truth/outcome": Labelled(of_truth, ("true_target",)), "outcome": Labelled(of_rows, ("target",))}


def _summarise(data: Datasets) -> dict[str, Labelled]:
    attrs, plane = data.attrs, plane_of(data)
    sector, units = (attrs["azimuth_from"], attrs["azimuth_to"]), plane.geometry.units
    returns = target_list(plane, stored_peaks(data), attrs["bandwidth"], sector)
    rows, clutter = returns[(returns.clutter == 0) | bool(attrs["keep_clutter"])], returns[returns.clutter > 0]
    columns: dict[str, Array] = {
        "source": np.full(len(rows), attrs["source"]),
        "cpi": np.full(len(rows), attrs["cpi"]),
        **{name: getattr(rows, name) for name in _MEASURED},
        "kind": np.where(rows.clutter, "clutter", "target"),
        **units.columns(rows.range_bin, rows.doppler),
    }
    columns |= {"time_s": np.full(len(rows), attrs["time_s"])} if "time_s" in attrs else {}
    columns |= {"clutter_share": rows.clutter_share} if "peaks/clutter_share" in data.shapes else {}
    stored = {name: Labelled(values, ("target",)) for name, values in columns.items()}
    stored |= {f"clutter/{name}": Labelled(getattr(clutter, name), ("clutter_return",)) for name in PLACE}
    return stored | (_scored(data, plane, rows) if "truth/range_bin" in data.shapes else {})


def _columns(data: Datasets) -> list[str]:
    """Name the columns of the release that wrote the result."""
    columns = list(_COLUMNS)
    if "time_s" in data.attrs:
        columns.append("time_s")
    if "peaks/clutter_share" in data.shapes:
        columns.append("clutter_share")
    return columns


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if "kind" in data.shapes:  # Only a finished result has its rows.
        columns = _columns(data)
        for values in zip(*map(data.read, columns), strict=True):
            yield dict(zip(columns, values, strict=True))


def _blindness(data: Datasets) -> list[tuple[str, str]]:
    widths = data.read("blind_doppler") if "blind_doppler" in data.shapes else np.empty(0)
    if not np.isfinite(widths).any():
        return []
    width = np.nanmedian(widths)
    speed = abs(Units.of(data.attrs).velocity(np.array(width)))
    slowest = f"{speed:.2g} m/s" if np.isfinite(speed) else f"{width:.2g} cycles a pulse"
    return [("Slowest", f"{slowest} over the ground, in the beam" if width else "no speed is blind in the beam")]


def _folding(data: Datasets) -> list[tuple[str, str]]:
    """Where `velocity_mps` folds. With staggered pulses the search covers the same span, but it does not repeat."""
    dopplers = plane_of(data).axes[0]
    speed = abs(Units.of(data.attrs).velocity(np.array(dopplers.high)))
    if not dopplers.rate or not np.isfinite(speed):
        return []
    if not dopplers.period:
        return [("Speeds", f"are searched up to +-{speed:.3g} m/s; staggered pulses fold them further out")]
    return [("Speeds", f"fold at +-{speed:.3g} m/s: a true one may differ by a multiple of {2 * speed:.3g} m/s")]


def _expected(data: Datasets, count: int) -> list[tuple[str, str]]:
    """The number of targets, and how many false rows to expect among them on this ground."""
    asked = data.attrs["false_alarms"]
    of_ground = np.nansum(data.read("ground_false_rows")) if "ground_false_rows" in data.shapes else 0
    if not of_ground:
        return [("Targets", f"{count}; {asked:g} expected by chance in the whole cube")]
    return [
        (
            "Ground",
            f"too uneven for {followed_by(setting('false_alarms'), format(asked, 'g'))} to hold: see clutter_share",
        ),
        ("Targets", f"{count}; about {asked + of_ground:.1f} false rows expected on this ground"),
    ]


def _signal(data: Datasets) -> list[tuple[str, str]]:
    if "findings/found" not in data.shapes:  # Release 0.2.0 did not examine it.
        return []
    return [("Signal", found) for found in data.read("findings/found").tolist() or ["no defect found"]]


def _describe(data: Datasets) -> list[tuple[str, str]]:
    attrs, count = data.attrs, int(np.sum(data.read("kind") == "target"))
    lines = [*describe_windows(data), *describe_radar(data), *_signal(data), *describe_training(data)]
    lines += [*_blindness(data), *_folding(data), *_expected(data, count)]
    if "clutter/range_bin" in data.shapes:
        (clutter,) = data.shapes["clutter/range_bin"]
        from_the_ground = f"{counted(clutter, 'return')} from the ground"
        if clutter and not attrs["keep_clutter"]:
            from_the_ground += f" ({setting('keep_clutter', True)} lists them)"
        lines.append(("Clutter", from_the_ground))
    if "outcome" in data.shapes:
        found, missed = (np.sum(data.read("truth/outcome") == each) for each in ("found", "missed"))
        lines.append(("Truth", f"{found} found, {missed} missed, {np.sum(data.read('outcome') == 'false')} false"))
    return lines


def _omitted(data: Datasets) -> list[str]:
    omitted = ["source", "cpi", "time_s", *Units.of(data.attrs).not_worth_showing()]
    return omitted if data.attrs["keep_clutter"] else [*omitted, "kind"]


FORMAT = Format({".csv": Table(_columns, _rows)}, _describe, _summarise, _omitted)
