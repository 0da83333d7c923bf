"""Results of `detect`: a map a range bin, and a table of the cells that cross their threshold."""

from collections.abc import Iterator

import numpy as np

from stapcov.radar.geometry import IN_UNITS, Units
from stapcov.results.formats.base import Format, Table, all_rows, blocks, describe_radar
from stapcov.results.formats.estimate import describe_training, describe_windows
from stapcov.results.tables import Datasets, Row
from stapcov.support.linalg import Array, decibels
from stapcov.support.words import counted

_COLUMNS = ["range_bin", "doppler", "azimuth", "statistic_db", "threshold_db"]


def detections(data: Datasets) -> Array:
    """(detections, 5) in the table's columns, strongest first, with each beam once."""
    bins, doppler, azimuth, distinct = map(data.read, ("range_bin", "doppler", "azimuth", "distinct_beam"))
    found = [np.empty((0, len(_COLUMNS)))]
    for block in blocks(all_rows(data), 1 + (1 << 18) // distinct.size):
        statistic, threshold = data.read("statistic", block), data.read("threshold", block)
        cells = np.nonzero((statistic > threshold) & distinct)
        places = bins[block][cells[0]], doppler[cells[1]], azimuth[cells[2]]
        found.append(np.column_stack([*places, decibels(statistic[cells]), decibels(threshold[cells])]))
    table = np.concatenate(found)
    return table[np.argsort(-table[:, 3], kind="stable")]


def _rows(data: Datasets, done: range) -> Iterator[Row]:
    if done.stop == len(all_rows(data)):  # The strongest is known only at the end.
        bins, doppler, *rest = detections(data).T
        for values in zip(
            bins.astype(int), doppler, *rest, *Units.of(data.attrs).columns(bins, doppler).values(), strict=True
        ):
            yield dict(zip([*_COLUMNS, *IN_UNITS], values, strict=True))


def _describe(data: Datasets) -> list[tuple[str, str]]:
    found = detections(data)
    statistic, pfa = data.attrs["statistic"], data.attrs["pfa"]
    beams = int(data.read("distinct_beam").sum())
    chance = pfa * beams * len(all_rows(data))
    bins = len(np.unique(found[:, 0]))
    lines = [*describe_windows(data), *describe_radar(data), *describe_training(data)]
    lines.append(("Statistic", f"{statistic.upper()} on {counted(beams, 'beam')}, pfa {pfa:g}"))
    lines.append(("Detections", f"{len(found)} cells in {bins} range bins; {chance:.2g} expected by chance"))
    if len(found):
        form = "range bin {:.0f}, Doppler {:g}, azimuth {:g}: {:.1f} dB, threshold {:.1f} dB"
        lines.append(("Strongest", form.format(*found[0])))
    return lines


FORMAT = Format(
    {".csv": Table(lambda data: [*_COLUMNS, *IN_UNITS], _rows)},
    _describe,
    omitted=lambda data: Units.of(data.attrs).not_worth_showing(),
)
