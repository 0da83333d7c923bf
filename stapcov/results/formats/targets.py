"""Results of `targets`: the peaks and two maps for each range bin, and from those one row a target."""

from collections.abc import Iterator

import numpy as np

from stapcov.detection.chain import PEAK_VALUES
from stapcov.detection.clustering import Tally, cluster, points_of, tally
from stapcov.detection.plane import Plane
from stapcov.radar.geometry import Geometry
from stapcov.results.formats.base import Format, Table, all_rows, describe_radar
from stapcov.results.formats.estimate import describe_windows
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array

_PHYSICAL = ["range_m", "doppler_hz", "velocity_mps"]
_COLUMNS = ["source", "cpi", "range_bin", *PEAK_VALUES, "kind", *_PHYSICAL]


def _plane(data: Datasets) -> Plane:
    names = {"channel", "pulse", "positions", "pulse_times", "steering", "steering_azimuth"} & data.shapes.keys()
    return Plane(Geometry.of(data.attrs, {name: data.read(name) for name in names}))


def returns(data: Datasets) -> dict[str, Array]:
    """The columns of every return in the sector, clutter too, largest margin first."""
    attrs, plane = data.attrs, _plane(data)
    present = np.isfinite(data.read("peaks/margin_db"))
    found = {"range_bin": data.read("bin")[np.nonzero(present)[0]]}
    found |= {name: data.read(f"peaks/{name}")[present] for name in PEAK_VALUES}
    points = points_of(plane, found["doppler"], found["azimuth"])
    kept = cluster(plane, found["range_bin"], points, found["snr_db"], found["margin_db"], attrs["bandwidth"])
    kept &= (attrs["azimuth_from"] <= found["azimuth"]) & (found["azimuth"] <= attrs["azimuth_to"])
    order = np.flatnonzero(kept)[np.argsort(-found["margin_db"][kept], kind="stable")]
    found, units = {name: values[order] for name, values in found.items()}, plane.geometry.units
    physical = units.metres(found["range_bin"]), units.hertz(found["doppler"]), units.velocity(found["doppler"])
    return {
        "source": np.full(len(order), attrs["source"]),
        "cpi": np.full(len(order), attrs["cpi"]),
        **found,
        "kind": np.where(found["loss_db"] < -attrs["notch_db"], "clutter", "target"),
        **dict(zip(_PHYSICAL, physical, strict=True)),
    }


def _of_kind(found: dict[str, Array], clutter_too: bool = False) -> dict[str, Array]:
    return {name: values[(found["kind"] == "target") | clutter_too] for name, values in found.items()}


def _listed(data: Datasets) -> dict[str, Array]:
    return _of_kind(returns(data), bool(data.attrs["keep_clutter"]))


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if done.stop == len(all_rows(data)):  # The order is known only at the end.
        for values in zip(*_listed(data).values(), strict=True):
            yield dict(zip(_COLUMNS, values, strict=True))


def against_truth(data: Datasets, found: dict[str, Array]) -> tuple[dict[str, Array], Tally] | None:
    """The true targets in the bins and the sector searched, and how the rows of kind target fit them."""
    if "truth/range_bin" not in data.shapes:
        return None
    plane, found = _plane(data), _of_kind(found)
    truth = {name: data.read(f"truth/{name}") for name in ("range_bin", "doppler", "azimuth")}
    inside = (data.attrs["azimuth_from"] <= truth["azimuth"]) & (truth["azimuth"] <= data.attrs["azimuth_to"])
    truth = {name: values[inside & np.isin(truth["range_bin"], data.read("bin"))] for name, values in truth.items()}
    ours, true = (points_of(plane, each["doppler"], each["azimuth"]) for each in (found, truth))
    return truth, tally(plane, found["range_bin"], ours, truth["range_bin"], true)


def _describe(data: Datasets) -> list[tuple[str, str]]:
    found, attrs = returns(data), data.attrs
    count, clutter = (int(np.sum(found["kind"] == kind)) for kind in ("target", "clutter"))
    hidden = " (--keep-clutter lists them)" * (clutter > 0 and not attrs["keep_clutter"])
    lines = [
        *describe_windows(data),
        *describe_radar(data),
        ("Targets", f"{count}; {attrs['false_alarms']:g} expected by chance in the whole cube"),
        ("Clutter", f"{clutter} return{'s' * (clutter != 1)} from the notch{hidden}"),
    ]
    if scored := against_truth(data, found):
        hits, invented = scored[1]
        lines.append(("Truth", f"{hits.sum()} found, {np.sum(~hits)} missed, {invented.sum()} invented"))
    return lines


def _omitted(data: Datasets) -> list[str]:
    needs = {"range_m": {"sample_rate"}, "velocity_mps": {"prf", "frequency"}, "doppler_hz": {"prf"}}
    unknown = [column for column, names in needs.items() if not names <= data.attrs.keys()]
    repeated = ["doppler_hz"] * ("velocity_mps" not in unknown) + ["kind"] * (not data.attrs["keep_clutter"])
    return ["source", "cpi", *unknown, *repeated]


TARGETS = Format(
    {".csv": Table(lambda data: _COLUMNS, _rows)},
    _describe,
    lambda data: {name: Labelled(values, ("target",)) for name, values in _listed(data).items()},
    _omitted,
)
