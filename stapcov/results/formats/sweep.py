"""Results of `sweep`: one row a draw, and the means and intervals over the draws of each K."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import stdtrit

from stapcov.radar.geometry import Units
from stapcov.radar.notch import measure_notch
from stapcov.results.formats.base import Format, Table, all_rows, blocks, describe_radar
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled
from stapcov.support.linalg import Array, decibels

# Each metric's dataset, and its columns: the mean and the ends of its interval.
DATASET = {"scnr": "scnr", "loss": "loss", "residual": "residual_db", "pd": "pd"}
COLUMNS = {
    "scnr": ("scnr_db", "ci_low_db", "ci_high_db"),
    "loss": ("loss_db", "ci_low_db", "ci_high_db"),
    "residual": ("residual_db", "ci_low_db", "ci_high_db"),
    "pd": ("pd", "ci_low", "ci_high"),
}


def _draws(data: Datasets, done: range) -> Iterator[tuple[int, range]]:
    """Each K whose last draw lies in `done`, and the rows of its draws."""
    first, trials, count = data.attrs.get("first_row", 0), data.attrs["trials"], len(all_rows(data))
    for index in range(data.shapes["K"][0]):
        rows = range(max(0, index * trials - first), min(count, (index + 1) * trials - first))
        if rows and rows[-1] in done:
            yield index, rows


def _grids(data: Datasets, rows: range) -> Iterator[Array]:
    """(draws, estimator, doppler, azimuth), a few draws at a time."""
    cells = data.read("beam")
    for block in blocks(rows, 1 + (1 << 17) // cells.size):
        yield data.read("draws/values", block).take(cells, axis=2)


def _total(values: Array) -> Array:
    """The sum along the first axis, less missing values. NumPy's own rounds by the size of the other axes."""
    return np.nancumsum(values, axis=0)[-1]


def _mean(values: Array) -> tuple[Array, Array]:
    """The count and the mean along the first axis, with missing values left out."""
    count = np.isfinite(values).sum(axis=0)
    return count, _total(values) / np.where(count, count, np.nan)


def _interval(values: Array, metric: str) -> tuple[Array, ...]:
    """The count, then the mean and Student's 95% interval in the units of the table."""
    count, mean = _mean(values)
    freedom = np.where(count > 1, count - 1, np.nan)
    half = stdtrit(freedom, 0.975) * np.sqrt(_mean((values - mean) ** 2)[1] / freedom)
    ends = np.array([mean, mean - half, mean + half])
    if metric != "residual":
        ends = np.clip(ends, 0, np.where(mean > 1 + 1e-9, np.inf, 1))  # A loss passes 1 if its noise power is wrong.
    return count, *(decibels(ends) if metric in ("scnr", "loss") else ends)


def _columns(along: str | None, data: Datasets) -> list[str]:
    return [
        "estimator",
        "K",
        *filter(None, [along]),
        "trials",
        *COLUMNS[data.attrs["metric"]],
        "p",
        "truth",
        *_notch_columns(along, data),
    ]


def _notch_columns(along: str | None, data: Datasets) -> list[str]:
    return ["mdv", "mdv_mps", "usable_doppler"] if along is None and data.attrs["metric"] == "loss" else []


def _look_loss(data: Datasets, rows: range) -> tuple[Array, Array]:
    """The mean curves (estimator, Doppler) of some draws, and their notch columns (estimator, 3)."""
    curves = _mean(data.read("draws/look_loss", slice(rows.start, rows.stop)))[1]
    mdv, usable = np.array([measure_notch(curve) for curve in curves]).T
    return curves, np.column_stack([mdv, Units.of(data.attrs).velocity(mdv), usable])


def _rows(along: str | None, data: Datasets, done: range) -> Iterator[Row]:
    """Against K, or against K and one axis of the grid, averaged over the rest."""
    averaged = {None: (2, 3), "doppler": (3,), "azimuth": (2,)}[along]
    positions = [[]] if along is None else data.read(along)[:, None].tolist()
    names, sizes, columns = data.read("estimator").tolist(), data.read("K"), _columns(along, data)
    for index, rows in _draws(data, done):
        means = np.concatenate([grid.mean(axis=averaged) for grid in _grids(data, rows)])
        statistics = _interval(means.reshape(len(rows), len(names), -1), data.attrs["metric"])
        notches = _look_loss(data, rows)[1] if _notch_columns(along, data) else np.empty((len(names), 0))
        for estimator, point in np.ndindex(len(names), len(positions)):
            numbers = (statistic[estimator, point] for statistic in statistics)
            values = (names[estimator], sizes[index], *positions[point], *numbers)
            yield dict(zip(columns, (*values, data.attrs["p"], data.attrs["truth"], *notches[estimator]), strict=True))


def _summarise_notch(data: Datasets, shape: tuple[int, ...]) -> dict[str, Labelled]:
    curves, notches = np.full((*shape, *data.shapes["look_doppler"]), np.nan), np.full((*shape, 3), np.nan)
    for index, rows in _draws(data, all_rows(data)):
        curves[:, index], notches[:, index] = _look_loss(data, rows)
    summary = {
        name: Labelled(notches[..., index], ("estimator", "K")) for index, name in enumerate(_notch_columns(None, data))
    }
    return summary | {"look_loss": Labelled(curves, ("estimator", "K", "look_doppler"))}


def _summarise(data: Datasets) -> dict[str, Labelled]:
    shape = (*data.shapes["estimator"], *data.shapes["K"])
    means = np.full((*shape, *data.shapes["beam"]), np.nan)
    per_trial = np.full((*shape, data.attrs["trials"]), np.nan)
    for index, rows in _draws(data, all_rows(data)):
        total, trial_means = np.zeros(()), []
        for grid in _grids(data, rows):
            total = total + _total(grid)
            trial_means.append(grid.mean(axis=(2, 3)))
        per_trial[:, index, data.read("draws/trial", slice(rows.start, rows.stop))] = np.concatenate(trial_means).T
        count = np.isfinite(per_trial[:, index]).sum(axis=1)
        means[:, index] = total / np.where(count, count, np.nan)[:, None, None]
    name = DATASET[data.attrs["metric"]]
    return {
        name: Labelled(means, ("estimator", "K", "doppler", "azimuth")),
        f"{name}_per_trial": Labelled(per_trial, ("estimator", "K", "trial")),
        **(_summarise_notch(data, shape) if data.attrs["metric"] == "loss" else {}),
    }


def _describe(data: Datasets) -> list[tuple[str, str]]:
    attrs = data.attrs
    metric = {
        "scnr": "normalised SCNR; 0 dB is the optimum",
        "loss": "SINR loss against noise alone; mdv is half the width of the notch below -5 dB",
        "residual": "power left in held-out bins; lower is better",
        "pd": "detection probability of a {target_snr:g} dB target at pfa {pfa:g}; the optimum is {optimum_pd:.3f}",
    }[attrs["metric"]]
    return [
        ("Truth", attrs["truth_description"]),
        *describe_radar(data),
        ("Metric", metric.format_map(attrs)),
        (
            "Draws",
            f"{attrs['draw']}, {attrs['trials']} at each K of {', '.join(map(str, data.read('K')))}; p = {attrs['p']}",
        ),
    ]


def _omitted(data: Datasets) -> list[str]:
    in_speed = {"prf", "frequency"} <= data.attrs.keys()
    return ["p", "truth", *(["trials", "mdv" if in_speed else "mdv_mps"] if data.attrs["metric"] == "loss" else [])]


FORMAT = Format(
    {
        suffix: Table(partial(_columns, along), partial(_rows, along))
        for suffix, along in ((".csv", None), (".doppler.csv", "doppler"), (".azimuth.csv", "azimuth"))
    },
    _describe,
    _summarise,
    omitted=_omitted,
)
