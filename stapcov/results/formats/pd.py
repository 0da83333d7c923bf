"""Results of `pd`: which movers each method found in each cube, and from that its curves."""

import math
from collections.abc import Iterator

import numpy as np

from stapcov.detection.conventions import likely_slip, range_offset
from stapcov.radar.geometry import Units
from stapcov.results.formats.base import Format, Table, all_rows, describe_radar
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array, decibels

_AXES = ("doppler", "azimuth", "snr_db")
_MEASURED = ("trials", "found", "pd", "pd_low", "pd_high")
_COLUMNS = ["method", "false_alarms", *_AXES, *_MEASURED, "false_rows"]
_Z = 1.959964  # The normal quantile of a 95% interval.
_LEAST_RISE_DB = 3.0  # Between SNRs that lie nearer, a lower Pd is mostly chance.


def _wilson(found: Array, trials: Array) -> tuple[Array, Array]:
    """The score interval of a binomial share (Wilson, JASA 22, 1927)."""
    variance = found * (trials - found) / np.maximum(trials, 1)  # Of the count.
    middle = found + _Z**2 / 2
    half = _Z * np.sqrt(variance + _Z**2 / 4)
    low = (middle - half) / (trials + _Z**2)
    high = (middle + half) / (trials + _Z**2)
    return np.where(found > 0, low, 0), np.where(found < trials, high, 1)


def _summarise(data: Datasets) -> dict[str, Labelled]:
    grid = [data.shapes[name][0] for name in _AXES]
    conditions = data.read("cubes/condition")
    is_used = conditions >= 0

    def by_condition(counts: Array) -> Array:
        """Sum (cube, slot) counts into (doppler, azimuth, snr_db)."""
        return np.bincount(conditions[is_used], counts[is_used], math.prod(grid)).reshape(grid).astype(int)

    found = np.array([by_condition(hits) for hits in data.read("cubes/found").swapaxes(0, 1)])
    trials = np.broadcast_to(by_condition(is_used), found.shape).copy()
    values = trials, found, found / np.where(trials, trials, np.nan), *_wilson(found, trials)
    false_rows = data.read("cubes/false_rows").sum(axis=0) / (len(conditions) or np.nan)
    summary = {name: Labelled(each, ("curve", *_AXES)) for name, each in zip(_MEASURED, values, strict=True)}
    return summary | {"false_rows": Labelled(false_rows, ("curve",))}


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if "pd" in data.shapes:  # Only a finished result has its curves.
        stored = {name: data.read(name) for name in _COLUMNS}
        for index in np.ndindex(*data.shapes["pd"]):
            row = {name: stored[name][index[0]] for name in ("method", "false_alarms", "false_rows")}
            row |= {name: stored[name][at] for name, at in zip(_AXES, index[1:], strict=True)}
            yield row | {name: stored[name][index] for name in _MEASURED}


def snr_for(pd: Array, snr_db: Array, wanted: float) -> float:
    """Where a curve first reaches a Pd, between two of its points. It is infinite if that is off either end."""
    reached = np.flatnonzero(pd >= wanted)
    if not len(reached):
        return np.inf
    if reached[0] == 0:
        return -np.inf
    around = slice(reached[0] - 1, reached[0] + 1)
    return float(np.interp(wanted, pd[around], snr_db[around]))


def _needed_snr(pd: Array, snr_db: Array, wanted: float) -> str:
    snr = snr_for(pd, snr_db, wanted)
    if np.isfinite(snr):
        return f"{snr:.1f} dB"
    return f"over {snr_db[-1]:g} dB" if snr > 0 else f"{snr_db[0]:g} dB or less"


def _slowest(data: Datasets, pd: Array) -> str:
    is_detected = (pd >= 0.5).any(axis=(1, 2))
    if not is_detected.any():
        return "no speed tried is detected"
    doppler = np.abs(data.read("doppler")[is_detected]).min()
    speed = abs(Units.of(data.attrs).velocity(doppler))
    return f"slowest {speed:.3g} m/s" if np.isfinite(speed) else f"slowest Doppler {doppler:g}"


def _verdict(data: Datasets, pd: Array) -> str:
    """The SNRs that one curve's (doppler, azimuth, snr_db) needs where it does best, and its slowest mover."""
    doppler, snr_db = data.read("doppler"), data.read("snr_db")
    totals = np.nan_to_num(pd).sum(axis=2)
    best = np.unravel_index(totals.argmax(), totals.shape)
    needs = f"Pd 0.5 at {_needed_snr(pd[best], snr_db, 0.5)}, 0.9 at {_needed_snr(pd[best], snr_db, 0.9)}"
    if len(doppler) > 1:
        needs += f" (Doppler {doppler[best[0]]:g})"
    return f"{needs}; {_slowest(data, pd)}"


def curve_names(data: Datasets) -> list[str]:
    """Each curve's method, with its false alarms where the method has several curves."""
    methods, rates = data.read("method").tolist(), data.read("false_alarms")
    curves = zip(methods, rates, strict=True)
    return [f"{name} at {rate:g}" if methods.count(name) > 1 else name for name, rate in curves]


def _slip(data: Datasets, curve: int) -> str | None:
    """A sentence on a slip of convention in one curve's lists, if they show one."""
    tallies = data.read("cubes/slips")[:, curve].sum(axis=0, dtype=float)
    words = data.read("slip").tolist()[1:]
    if offset := range_offset(data.read("cubes/range_excess")[:, curve]):
        slip, count = offset
        tallies = np.vstack([tallies, [tallies[0, 0], count, np.finfo("f4").max]])  # It explains no error.
        words.append(slip.words)
    return likely_slip(tallies, words)


def _fall(data: Datasets, curve: int) -> str | None:
    """Words on the largest fall of one curve's Pd as the SNR rises, if each end lies outside the other's interval."""
    snr_db = data.read("snr_db")
    pd, low, high = (data.read(name)[curve] for name in ("pd", "pd_low", "pd_high"))
    weaker, stronger = np.s_[..., :, None], np.s_[..., None, :]
    rises = snr_db[stronger] - snr_db[weaker] >= _LEAST_RISE_DB
    falls = rises & (pd[stronger] < low[weaker]) & (high[stronger] < pd[weaker])
    if not falls.any():
        return None
    drops = np.where(falls, pd[weaker] - pd[stronger], 0)
    doppler, azimuth, start, end = np.unravel_index(drops.argmax(), drops.shape)
    ends = (f"{pd[doppler, azimuth, index]:.2g} at {snr_db[index]:g} dB" for index in (start, end))
    return "falls from {} to {}, at Doppler {:g}".format(*ends, data.read("doppler")[doppler])


def doubts_after(data: Datasets) -> list[str]:
    """The doubts that only the finished curves raise. Each is a cause and then a remedy."""
    doubts = []
    for curve, name in enumerate(curve_names(data)):
        if "cubes/slips" in data.shapes and (slip := _slip(data, curve)):
            doubts.append(f"The list of {name} {slip}")
        if fall := _fall(data, curve):
            doubts.append(
                f"The Pd of {name} {fall}. Either strong movers defeat that method, or the radar's description does "
                "not fit: look at one with `stapcov inject`."
            )
    return doubts


def doubts(data: Datasets) -> list[str]:
    """All that put the curves in doubt. Release 0.3.0 stored none."""
    return [*data.attrs.get("doubts", "").splitlines(), *doubts_after(data)]


def _describe(data: Datasets) -> list[tuple[str, str]]:
    attrs = data.attrs
    lines = [*describe_radar(data)]
    lines.append(("Noise", f"{decibels(attrs['noise_power']):.2f} dB a sample, {attrs['noise_source']}"))
    for defect in attrs.get("defects", "").splitlines():
        lines.append(("Receiver", f"The movers share this defect. {defect}"))
    count = len(all_rows(data))
    cubes = "1 cube" if count == 1 else f"{count} cubes"
    lines.append(("Trials", f"{attrs['trials']} a row, in {cubes} from {attrs['source']}"))
    for doubt in doubts(data):
        cause, _, _ = doubt.rpartition(". ")
        lines.append(("In doubt", cause))
    curves = zip(curve_names(data), data.read("pd"), data.read("false_rows"), strict=True)
    return lines + [
        ("Method", f"{name}: {_verdict(data, pd)}; {false:.3g} false rows a cube") for name, pd, false in curves
    ]


def _omitted(data: Datasets) -> list[str]:
    rates = data.read("false_alarms")
    single = {"false_alarms": len(set(rates[np.isfinite(rates)])) < 2, "azimuth": data.shapes["azimuth"][0] == 1}
    return ["trials", "found", *(name for name, alone in single.items() if alone)]


FORMAT = Format({".csv": Table(lambda data: _COLUMNS, _rows)}, _describe, _summarise, _omitted)
