"""Results of `estimate`: one row a range bin."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from stapcov.results.formats.base import Format, Table, blocks
from stapcov.results.tables import Datasets, Row
from stapcov.support.linalg import Array, decibels
from stapcov.support.words import counted

_COLUMNS = ["source", "range_bin", "estimator", "p", "K", "noise_power", "noise_power_db", "bandsize", "rank"]


def _details(data: Datasets) -> list[str]:
    names = data.attrs["row_datasets"].split(",")
    return [name.removeprefix("details/") for name in names if name.startswith("details/")]


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    constant = {key: data.attrs[key] for key in ("source", "estimator", "p", "K")}
    for block in blocks(done):
        columns = {name: data.read(name, block) for name in ("range_bin", "noise_power", "bandsize", "rank")}
        columns["noise_power_db"] = decibels(columns["noise_power"])
        columns |= {name: data.read(f"details/{name}", block) for name in _details(data)}
        for values in zip(*columns.values(), strict=True):
            row = constant | dict(zip(columns, values, strict=True))
            yield row | {name: None for name in ("bandsize", "rank") if row[name] < 0}


def _spread(values: Array, form: str = "{:.4g}") -> str:
    if values.dtype.kind in "Ub":
        words = Counter(values.tolist() if values.dtype.kind == "U" else np.where(values, "yes", "no").tolist())
        (commonest, count), *others = words.most_common()
        return f"{commonest} in {count} of {len(values)} bins" if others else commonest
    low, middle, high = (form.format(value) for value in np.quantile(values, (0, 0.5, 1), method="lower"))
    return middle if low == high else f"{middle} (median; {low} to {high})"


def describe_windows(data: Datasets) -> list[tuple[str, str]]:
    attrs = data.attrs
    bin_dataset, *_ = attrs["row_datasets"].split(",")
    bins = data.read(bin_dataset)
    if len(bins) > 1:
        where = f"{len(bins)}, from {bins[0]} to {bins[-1]}"
    elif len(bins) == 1:
        where = f"bin {bins[0]}"
    else:
        where = "none"
    blocks = f", blocks of {attrs['block']}" if attrs.get("block", 1) > 1 else ""
    return [
        ("Estimator", attrs["estimator"]),
        ("Range bins", f"{where}; p = {attrs['p']}, K = {attrs['K']}, guard {attrs['guard']}{blocks}"),
    ]


def describe_training(data: Datasets) -> list[tuple[str, str]]:
    """What censoring and alignment did, where they were on."""
    lines = []
    if data.attrs.get("censor") == "auto":
        count = int(data.read("censored").sum())
        lines.append(("Censored", f"{counted(count, 'range bin')}, kept out of the training"))
    if data.attrs.get("align") == "auto" and np.nan_to_num(data.read("doppler_shift")).any():
        shift = np.nan_to_num(data.read("doppler_shift"))  # A blank stretch has none.
        moved = np.flatnonzero(shift)
        drift = np.ptp(np.unwrap(shift[moved], period=1))
        lines.append(("Aligned", f"{len(moved)} range bins, over which the ridge moves by {drift:.2g} cycles a pulse"))
    return lines


def _describe(data: Datasets) -> list[tuple[str, str]]:
    lines = describe_windows(data)
    done = np.isfinite(data.read("noise_power"))
    if done.any():
        lines.append(("Noise power", _spread(decibels(data.read("noise_power")[done]), "{:.2f} dB")))
        counts = {name: data.read(name)[done] for name in ("bandsize", "rank")}
        lines += [(name.title(), _spread(values)) for name, values in counts.items() if values.max() >= 0]
        details = {name: data.read(f"details/{name}")[done] for name in _details(data)}
        raised = details.pop("repaired", np.zeros(1))
        lines += [(name, _spread(values)) for name, values in details.items()]
        if raised.any():
            lines.append(("Repaired", f"{_spread(raised)} eigenvalues raised to the noise: not exactly banded"))
    return lines


FORMAT = Format(
    {".csv": Table(lambda data: _COLUMNS + _details(data), _rows)},
    _describe,
    omitted=lambda data: ["noise_power", *_details(data)],
)
