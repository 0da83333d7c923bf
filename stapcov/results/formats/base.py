"""What each kind of result must say of itself."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from stapcov.radar.calibration import describe_gains
from stapcov.results.tables import Datasets, Row
from stapcov.support.datasets import Labelled
from stapcov.support.ranges import split_rows

_BLOCK = 256


@dataclass(frozen=True)
class Table:
    """`rows(data, done)` yields the rows that are complete once the result's rows `done`, and all before
    them, are there.
    """

    columns: Callable[[Datasets], list[str]]
    rows: Callable[[Datasets, range], Iterator[Row]]


@dataclass(frozen=True)
class Format:
    """One kind of result.

    Attributes:
        tables: By file suffix. The one of ``.csv`` also goes to standard output.
        describe: Lines for a person, as (label, text).
        summarise: The datasets that are derived once all rows are there.
        omitted: Columns that a terminal's table leaves to the description.
        doubts: The warnings that only the finished result can give.
    """

    tables: Mapping[str, Table]
    describe: Callable[[Datasets], list[tuple[str, str]]]
    summarise: Callable[[Datasets], dict[str, Labelled]] = lambda data: {}
    omitted: Callable[[Datasets], list[str]] = lambda data: []
    doubts: Callable[[Datasets], list[str]] = lambda data: []


def all_rows(data: Datasets) -> range:
    return range(data.shapes[data.attrs["row_datasets"].split(",")[0]][0])


def blocks(rows: range, size: int = _BLOCK) -> Iterator[slice]:
    return (slice(part.start, part.stop) for part in split_rows(rows, size))


def describe_radar(data: Datasets) -> list[tuple[str, str]]:
    lines = [("Radar", data.attrs["radar"])] if "radar" in data.attrs else []
    return lines + (
        [("Calibrated", describe_gains(data.read("channel_gains")))] if "channel_gains" in data.shapes else []
    )
